import type { Scheduler, Timer } from '@sidetone/timers';

/** A timer that is cheap to put off, as T3-rtx is by every SACK: it sleeps on and then looks at the time. */
export class Deadline {
  private dueAt: number = Infinity;
  private wakeAt: number = Infinity;
  private timer: Timer | undefined;

  constructor(
    private readonly scheduler: Scheduler,
    private readonly expired: () => void,
  ) {}

  get running(): boolean {
    return this.dueAt !== Infinity;
  }

  start(delay: number): void {
    this.dueAt = this.scheduler.now() + delay;
    if (this.dueAt < this.wakeAt) this.sleep(delay);
  }

  stop(): void {
    this.dueAt = Infinity;
  }

  /** Stops, and leaves nothing with the scheduler. */
  release(): void {
    this.timer?.cancel();
    this.dueAt = this.wakeAt = Infinity;
  }

  private sleep(delay: number): void {
    this.timer?.cancel();
    this.wakeAt = this.dueAt;
    this.timer = this.scheduler.after(delay, () => {
      const wasPutOff = this.dueAt > this.wakeAt;
      this.wakeAt = Infinity;
      if (!wasPutOff) {
        this.stop();
        this.expired();
      } else if (this.running) this.sleep(Math.max(0, this.dueAt - this.scheduler.now()));
    });
  }
}
