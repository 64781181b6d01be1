import type { Scheduler, Timer } from '@sidetone/timers';
import { T1, TRANSACTION_TIMEOUT } from './limits.js';

/** Resends after T1, 2*T1 and so on up to `cap`, and gives up after 64*T1, all on one timer. */
export class Retransmission implements Timer {
  private interval: number = T1;
  private remaining: number = TRANSACTION_TIMEOUT;
  private timer: Timer;

  /** Without `resend`, as on a reliable transport, only the time limit is left. */
  constructor(
    private readonly scheduler: Scheduler,
    private readonly cap: number,
    private readonly resend: (() => void) | undefined,
    private readonly expire: () => void,
  ) {
    this.timer = this.arm();
  }

  /** RFC 3261 17.1.2.2: after a provisional response, a request is resent at the longest interval. */
  slowDown(): void {
    this.interval = this.cap;
  }

  cancel(): void {
    this.timer.cancel();
  }

  private arm(): Timer {
    const { resend } = this;
    if (!resend || this.interval >= this.remaining) return this.scheduler.after(this.remaining, this.expire);
    this.remaining -= this.interval;
    return this.scheduler.after(this.interval, () => {
      this.interval = Math.min(2 * this.interval, this.cap);
      this.timer = this.arm();
      resend();
    });
  }
}
