import type { Arrival, SipMessage } from '@sidetone/sip';
import type { Scheduler } from '@sidetone/timers';

/** About 30 MB of messages, and more than 10 s of a large site's traffic for one pod. */
export const MAX_WAITING: number = 20_000;
/** Longer than a takeover, and shorter than the 32 s after which a sender gives up. */
export const MAX_WAIT: number = 20_000;

export interface Delivery {
  readonly message: SipMessage;
  readonly arrival: Arrival;
  readonly hops: number;
}

/** Messages for partitions that no pod serves at the moment, in the order they came. */
export class WaitingRoom {
  size: number = 0;
  dropped: number = 0;
  private readonly queues: Map<number, (Delivery & { readonly until: number })[]> = new Map();

  constructor(private readonly scheduler: Scheduler) {}

  get partitions(): number[] {
    return [...this.queues.keys()];
  }

  has(partition: number): boolean {
    return this.size > 0 && this.queues.has(partition);
  }

  /** A message that waits a second time keeps its first deadline. */
  add(partition: number, delivery: Delivery & { readonly until?: number }): void {
    if (this.size >= MAX_WAITING) {
      this.dropped++;
      return;
    }
    const queue = this.queues.get(partition) ?? [];
    this.queues.set(partition, queue);
    queue.push({ until: this.scheduler.now() + MAX_WAIT, ...delivery });
    this.size++;
  }

  /** Empties a partition's queue, and gives what has not waited too long. */
  takeAll(partition: number): Delivery[] {
    const queue = this.queues.get(partition) ?? [];
    this.queues.delete(partition);
    this.size -= queue.length;
    const now = this.scheduler.now();
    const fresh = queue.filter(({ until }) => until > now);
    this.dropped += queue.length - fresh.length;
    return fresh;
  }
}
