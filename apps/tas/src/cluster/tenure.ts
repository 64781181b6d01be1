import type { Scheduler } from '@sidetone/timers';

export const ROUND_INTERVAL: number = 500;
/** What one round of the other pods vouches for. It is shorter than any session timeout of the group. */
const VOUCHED = 3000;
/** A process that has not run for this long was frozen. */
const STALL = 3000;
/** After a freeze, only the group's word counts for this long: our links to the other pods may have been cut. */
const DISTRUST = 10_000;
/** Time to read off what waited in the sockets during a freeze. */
const BACKLOG = 300;

/**
 * Whether this pod can be sure that it still owns its partitions. The group confirms that. While Kafka is down no one
 * can take a partition over, and it is enough that no other pod says it has.
 */
export class Tenure {
  private vouchedUntil: number = -Infinity;
  private lastRan: number;
  private wokeAt: number = -Infinity;

  constructor(
    private readonly scheduler: Scheduler,
    private readonly confirmedUntil: () => number,
  ) {
    this.lastRan = scheduler.now();
  }

  readonly holds: () => boolean = () => {
    const confirmedUntil = this.confirmedUntil();
    return confirmedUntil === Infinity || this.scheduler.now() < Math.max(confirmedUntil, this.vouchedUntil);
  };

  /** What is read now has waited through a freeze. Its senders have long since tried again, or given up. */
  get isReadingBacklog(): boolean {
    return this.notice() < this.wokeAt + BACKLOG;
  }

  /** Begins a round of asking the other pods. Call the result once each has answered or failed to. */
  beginRound(): () => void {
    const began = this.notice();
    return () => {
      if (began > this.wokeAt + DISTRUST) this.vouchedUntil = Math.max(this.vouchedUntil, began + VOUCHED);
    };
  }

  private notice(): number {
    const now = this.scheduler.now();
    if (now - this.lastRan > STALL && !this.holds()) this.wokeAt = now;
    return (this.lastRan = now);
  }
}
