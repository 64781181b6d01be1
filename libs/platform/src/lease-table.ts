import type { Scheduler, Timer } from '@sidetone/timers';

interface Lease<Value> {
  readonly value: Value;
  timer: Timer;
}

/** Holds each value for `duration` milliseconds after it was last set or renewed. */
export class LeaseTable<Value> {
  private readonly leases: Map<string, Lease<Value>> = new Map();

  /** `onExpired` runs after the value has left the table. */
  constructor(
    private readonly scheduler: Scheduler,
    private readonly duration: number,
    private readonly onExpired: (id: string, value: Value) => void,
  ) {}

  get size(): number {
    return this.leases.size;
  }

  get(id: string): Value | undefined {
    return this.leases.get(id)?.value;
  }

  set(id: string, value: Value): void {
    this.leases.get(id)?.timer.cancel();
    this.leases.set(id, { value, timer: this.expireLater(id, value) });
  }

  /** False if the id is not held. */
  renew(id: string): boolean {
    const lease = this.leases.get(id);
    if (!lease) return false;
    lease.timer.cancel();
    lease.timer = this.expireLater(id, lease.value);
    return true;
  }

  /** Ends a lease without `onExpired`, and returns what it held. */
  delete(id: string): Value | undefined {
    const lease = this.leases.get(id);
    lease?.timer.cancel();
    this.leases.delete(id);
    return lease?.value;
  }

  *entries(): Generator<[string, Value]> {
    for (const [id, { value }] of this.leases) yield [id, value];
  }

  private expireLater(id: string, value: Value): Timer {
    return this.scheduler.after(this.duration, () => {
      this.leases.delete(id);
      this.onExpired(id, value);
    });
  }
}
