const LF = 0x0a;

/** Bytes that came in pieces. Each byte is searched once, however small the pieces are. */
export class ByteQueue {
  private bytes: Uint8Array = new Uint8Array(0);
  private start: number = 0;
  private end: number = 0;
  private searched: number = 0;

  get length(): number {
    return this.end - this.start;
  }

  push(piece: Uint8Array): void {
    if (this.end + piece.length > this.bytes.length) {
      const grown = new Uint8Array(2 * this.length + piece.length);
      grown.set(this.bytes.subarray(this.start, this.end));
      this.end = this.length;
      this.start = 0;
      this.bytes = grown;
    }
    this.bytes.set(piece, this.end);
    this.end += piece.length;
  }

  /** Up to `count` bytes. They are never overwritten. */
  take(count: number): Uint8Array {
    const taken = this.bytes.subarray(this.start, Math.min(this.end, this.start + count));
    this.start += taken.length;
    this.searched = 0;
    if (this.start === this.end) {
      this.bytes = new Uint8Array(0);
      this.start = this.end = 0;
    }
    return taken;
  }

  /** The next whole line, with its ending. */
  takeLine(): Uint8Array | undefined {
    const found = this.bytes.subarray(this.start, this.end).indexOf(LF, this.searched);
    if (found >= 0) return this.take(found + 1);
    this.searched = this.length;
    return undefined;
  }
}
