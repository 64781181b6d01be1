import { TimerQueue, type Scheduler, type Timer } from '@sidetone/timers';
import type { Logger } from './logger.js';

const LONGEST_NODE_DELAY: number = 2 ** 31 - 1;
const ORIGIN: number = performance.timeOrigin;

/** Any number of timers on one Node timer, which keeps the process alive until `stop`. */
export class RealTimeScheduler implements Scheduler {
  private readonly queue: TimerQueue = new TimerQueue();
  private alarm: NodeJS.Timeout | undefined;
  /** Minus infinity while timers run and after `stop`, so that nothing sets the alarm then. */
  private alarmAt: number = Infinity;
  private stopped: boolean = false;

  constructor(private readonly logger: Pick<Logger, 'error'>) {}

  /** Milliseconds since 1970, with a fraction. It never runs backwards, even when the system clock is set. */
  now(): number {
    return ORIGIN + performance.now();
  }

  after(delay: number, action: () => void): Timer {
    const deadline = this.now() + (delay > 0 ? delay : 0);
    const timer = this.queue.at(deadline, action);
    if (deadline < this.alarmAt) this.setAlarm(deadline);
    return timer;
  }

  /** No timer fires after this turn of the event loop. */
  stop(): void {
    this.stopped = true;
    this.alarmAt = -Infinity;
    clearTimeout(this.alarm);
  }

  private setAlarm(deadline: number): void {
    clearTimeout(this.alarm);
    this.alarmAt = deadline;
    this.alarm = setTimeout(this.fire, Math.min(Math.max(Math.ceil(deadline - this.now()), 1), LONGEST_NODE_DELAY));
  }

  private readonly fire: () => void = () => {
    this.alarmAt = -Infinity;
    const now = this.now();
    while ((this.queue.nextDeadline ?? Infinity) <= now) {
      try {
        this.queue.advanceTo(now);
      } catch (err) {
        this.logger.error({ err }, 'a timer action failed');
      }
    }
    if (this.stopped) return;
    this.alarmAt = Infinity;
    const next = this.queue.nextDeadline;
    if (next !== undefined) this.setAlarm(next);
  };
}
