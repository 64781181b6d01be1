export interface Cached {
  readonly etag: string;
  readonly content: Buffer;
}

interface Slot {
  readonly loading: Promise<Cached | undefined>;
  bytes: number;
}

/** What a slot is taken to cost beside its content, so that empty files cannot fill memory either. */
const OVERHEAD: number = 4096;

/** Lets any number of downloads share one copy. What was used longest ago goes first. */
export class ContentCache {
  private readonly slots: Map<string, Slot> = new Map();
  private bytes: number = 0;

  constructor(private readonly capacity: number) {}

  async get(key: string, load: () => Promise<Cached | undefined>): Promise<Cached | undefined> {
    const slot = this.slots.get(key) ?? { loading: load(), bytes: 0 };
    this.slots.delete(key);
    this.slots.set(key, slot);
    let found: Cached | undefined;
    try {
      return (found = await slot.loading);
    } finally {
      if (this.slots.get(key) === slot && slot.bytes === 0) this.settle(key, slot, found);
    }
  }

  /** Whether loading it would add to the cache and push nothing out. */
  lacksAndFits(key: string, size: number): boolean {
    return !this.slots.has(key) && this.bytes + size + OVERHEAD <= this.capacity;
  }

  keepOnly(keys: ReadonlySet<string>): void {
    for (const [key, { bytes }] of this.slots) {
      if (keys.has(key)) continue;
      this.slots.delete(key);
      this.bytes -= bytes;
    }
  }

  private settle(key: string, slot: Slot, found: Cached | undefined): void {
    if (!found) return void this.slots.delete(key);
    slot.bytes = found.content.length + OVERHEAD;
    this.bytes += slot.bytes;
    for (const [oldest, { bytes }] of this.slots) {
      if (this.bytes <= this.capacity) break;
      this.slots.delete(oldest);
      this.bytes -= bytes;
    }
  }
}
