import type { Scheduler, Timer } from '@sidetone/timers';

const GRAIN = 1000;

interface Batch {
  readonly due: number;
  readonly keys: string[];
}

/** Forgets each key `lifetime` after it was first set, or up to a second later, with one timer for all. */
export class ExpiringMap<Value> {
  private readonly values: Map<string, Value> = new Map();
  private readonly batches: Batch[] = [];
  private timer: Timer | undefined;

  constructor(
    private readonly scheduler: Scheduler,
    private readonly lifetime: number,
  ) {}

  get size(): number {
    return this.values.size;
  }

  has(key: string): boolean {
    return this.values.has(key);
  }

  get(key: string): Value | undefined {
    return this.values.get(key);
  }

  set(key: string, value: Value): void {
    const { size } = this.values;
    if (this.values.set(key, value).size === size) return;
    const due = this.scheduler.now() + this.lifetime;
    const last = this.batches.at(-1);
    if (last && last.due >= due) last.keys.push(key);
    else this.batches.push({ due: due + GRAIN, keys: [key] });
    if (!this.timer) this.arm();
  }

  private arm(): void {
    const [first] = this.batches;
    this.timer =
      first &&
      this.scheduler.after(Math.max(0, first.due - this.scheduler.now()), () => {
        this.batches.shift();
        for (const key of first.keys) this.values.delete(key);
        this.arm();
      });
  }
}
