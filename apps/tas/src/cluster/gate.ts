import type { Scheduler, Timer } from '@sidetone/timers';

const RECHECK = 100;

/**
 * All that a partition does passes through here: its timers, and what follows from a stored record or a peer's answer.
 * While this pod may have lost the partition, actions wait. Once the gate is closed, they are dropped.
 */
export class Gate implements Scheduler {
  private closed: boolean = false;
  private readonly waiting: (() => void)[] = [];

  constructor(
    private readonly scheduler: Scheduler,
    private readonly holds: () => boolean,
  ) {}

  get isOpen(): boolean {
    return !this.closed && this.waiting.length === 0 && this.holds();
  }

  /** Whether anything may leave now, also from an action that had to wait. */
  get maySend(): boolean {
    return !this.closed && this.holds();
  }

  now(): number {
    return this.scheduler.now();
  }

  after(delay: number, action: () => void): Timer {
    let cancelled = false;
    const timer = this.scheduler.after(delay, () => this.pass(() => (cancelled ? undefined : action())));
    return {
      cancel: (): void => {
        cancelled = true;
        timer.cancel();
      },
    };
  }

  pass(action: () => void): void {
    if (this.isOpen) action();
    else if (!this.closed && this.waiting.push(action) === 1) this.recheck(RECHECK);
  }

  close(): void {
    this.closed = true;
    this.waiting.length = 0;
  }

  private recheck(delay: number): void {
    this.scheduler.after(delay, () => {
      let done = 0;
      try {
        while (this.maySend && done < this.waiting.length) this.waiting[done++]?.();
      } finally {
        this.waiting.splice(0, done);
        if (this.waiting.length > 0) this.recheck(this.maySend ? 0 : RECHECK);
      }
    });
  }
}
