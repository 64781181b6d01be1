type Range = { start: number; end: number };

/** Which TSNs have come: all up to `cumulative`, and the sorted, separate `ranges` beyond it. */
export class ReceivedTsns {
  readonly ranges: Range[] = [];

  constructor(public cumulative: number) {}

  get highest(): number {
    return this.ranges.at(-1)?.end ?? this.cumulative;
  }

  has(tsn: number): boolean {
    return tsn <= this.cumulative || (this.ranges[this.firstEndingAtOrAfter(tsn)]?.start ?? Infinity) <= tsn;
  }

  /** `tsn` must be new. */
  add(tsn: number): void {
    if (tsn === this.cumulative + 1) return this.skipTo(tsn);
    const index = this.firstEndingAtOrAfter(tsn);
    const before = this.ranges[index - 1];
    const after = this.ranges[index];
    if (before?.end === tsn - 1) {
      before.end = tsn;
      if (after?.start !== tsn + 1) return;
      before.end = after.end;
      this.ranges.splice(index, 1);
    } else if (after?.start === tsn + 1) after.start = tsn;
    else this.ranges.splice(index, 0, { start: tsn, end: tsn });
  }

  skipTo(tsn: number): void {
    this.cumulative = tsn;
    for (let first; (first = this.ranges[0]) && first.start <= this.cumulative + 1; this.ranges.shift()) {
      this.cumulative = Math.max(this.cumulative, first.end);
    }
  }

  private firstEndingAtOrAfter(tsn: number): number {
    let low = 0;
    for (let high = this.ranges.length; low < high;) {
      const middle = (low + high) >> 1;
      if ((this.ranges[middle]?.end ?? Infinity) < tsn) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
