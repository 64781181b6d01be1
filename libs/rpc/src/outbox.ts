import type { Writable } from 'node:stream';

/** A frame closes at this size, which keeps it below gRPC's 4 MiB even with a largest item on top. */
const FULL_FRAME_BYTES: number = 256 * 1024;

/** Gathers the items of one turn of the event loop into one frame, and holds them while the stream is backed up. */
export class Outbox {
  private readonly items: Map<number, Uint8Array> = new Map();
  private added: number = 0;
  private due: boolean = false;

  constructor(
    private readonly stream: Writable,
    private readonly onSent?: () => void,
  ) {
    stream.on('drain', this.flush);
  }

  get size(): number {
    return this.items.size;
  }

  /** Returns a ticket for `withdraw`. */
  add(item: Uint8Array): number {
    this.items.set(++this.added, item);
    if (!this.due) setImmediate(this.flush);
    this.due = true;
    return this.added;
  }

  withdraw(ticket: number): void {
    this.items.delete(ticket);
  }

  readonly flush: () => void = () => {
    this.due = false;
    while (this.items.size > 0 && this.stream.writable && !this.stream.writableNeedDrain) {
      const frame: Uint8Array[] = [];
      let bytes = 0;
      for (const [ticket, item] of this.items) {
        this.items.delete(ticket);
        frame.push(item);
        bytes += item.length;
        if (bytes >= FULL_FRAME_BYTES) break;
      }
      this.stream.write(Buffer.concat(frame, bytes));
    }
    this.onSent?.();
  };
}
