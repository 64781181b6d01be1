import { BOOKKEEPING_SIZE } from '../parameters.js';
import { DataFlag } from '../wire/codes.js';

/** The content of a DATA chunk, or a whole message. */
export interface Fragment {
  readonly tsn: number;
  readonly flags: number;
  readonly stream: number;
  readonly ssn: number;
  readonly ppid: number;
  readonly data: Uint8Array;
  next: Fragment | undefined;
}

/** Fragments of one message with consecutive TSNs. */
interface Run {
  first: Fragment;
  last: Fragment;
  size: number;
}

const WHOLE = DataFlag.BEGINNING | DataFlag.END;

const continues = (left: Fragment, right: Fragment): boolean =>
  !(left.flags & DataFlag.END) && !(right.flags & DataFlag.BEGINNING) && left.stream === right.stream;

/** Joins fragments in constant time each, in whatever order they come (RFC 9260 6.9). */
export class Reassembly {
  bytes: number = 0;
  private readonly byFirstTsn: Map<number, Run> = new Map();
  private readonly byLastTsn: Map<number, Run> = new Map();

  constructor(private readonly maxMessageSize: number) {}

  /** The message that `fragment` completes, if any. */
  add(fragment: Fragment): Fragment | 'too-large' | undefined {
    if ((fragment.flags & WHOLE) === WHOLE) return fragment.data.length > this.maxMessageSize ? 'too-large' : fragment;
    const run: Run = { first: fragment, last: fragment, size: fragment.data.length };
    const before = this.byLastTsn.get(fragment.tsn - 1);
    if (before && continues(before.last, fragment)) {
      this.remove(before);
      before.last.next = fragment;
      run.first = before.first;
      run.size += before.size;
    }
    const after = this.byFirstTsn.get(fragment.tsn + 1);
    if (after && continues(fragment, after.first)) {
      this.remove(after);
      fragment.next = after.first;
      run.last = after.last;
      run.size += after.size;
    }
    if (run.size > this.maxMessageSize) return 'too-large';
    if (run.first.flags & DataFlag.BEGINNING && run.last.flags & DataFlag.END) return join(run);
    this.byFirstTsn.set(run.first.tsn, run);
    this.byLastTsn.set(run.last.tsn, run);
    this.bytes += weight(run);
    return undefined;
  }

  /** Drops what can never be completed once the sender has given up everything up to `tsn` (RFC 3758 3.6). */
  skipTo(tsn: number): void {
    for (const run of this.byFirstTsn.values()) {
      const headless = !(run.first.flags & DataFlag.BEGINNING);
      if (run.first.tsn <= tsn + Number(headless)) this.remove(run);
    }
  }

  private remove(run: Run): void {
    this.byFirstTsn.delete(run.first.tsn);
    this.byLastTsn.delete(run.last.tsn);
    this.bytes -= weight(run);
  }
}

function weight(run: Run): number {
  return run.size + BOOKKEEPING_SIZE * (run.last.tsn - run.first.tsn + 1);
}

function join(run: Run): Fragment {
  const data = new Uint8Array(run.size);
  let at = 0;
  for (let fragment: Fragment | undefined = run.first; fragment; fragment = fragment.next) {
    data.set(fragment.data, at);
    at += fragment.data.length;
  }
  return { ...run.first, data, next: undefined };
}
