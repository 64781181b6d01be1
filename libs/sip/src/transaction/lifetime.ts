import type { Scheduler, Timer } from '@sidetone/timers';

/** A scheduler whose timers all end together. */
export class Lifetime implements Scheduler {
  ended: boolean = false;
  private readonly timers: Set<Timer> = new Set();

  constructor(private readonly scheduler: Scheduler) {}

  now(): number {
    return this.scheduler.now();
  }

  after(delay: number, action: () => void): Timer {
    if (this.ended) return { cancel: (): void => undefined };
    const timer = this.scheduler.after(delay, () => {
      this.timers.delete(timer);
      action();
    });
    this.timers.add(timer);
    return {
      cancel: (): void => {
        if (this.timers.delete(timer)) timer.cancel();
      },
    };
  }

  end(): void {
    this.ended = true;
    for (const timer of this.timers) timer.cancel();
    this.timers.clear();
  }
}
