import type { Status } from '@sidetone/contracts';
import type { Scheduler } from '@sidetone/timers';
import type { Refusable } from './status.js';

/** Milliseconds that clients get to turn elsewhere, and to finish what they had begun. */
const NOTICE_PERIOD: number = 1500;
const CHECK_INTERVAL: number = 50;

export interface Drainable {
  readonly clients: number;
  notify(response: Refusable): void;
}

export interface DrainOptions {
  readonly scheduler: Scheduler;
  readonly signal: AbortSignal;
  readonly status: Status;
  /** Whether there is still something to wait for. */
  readonly busy: () => boolean;
}

/** Tells the clients at once that the server drains. Resolves when they have had time to act, and it is not busy. */
export async function drainRpc(server: Drainable, { scheduler, signal, status, busy }: DrainOptions): Promise<void> {
  server.notify({ outcome: { $case: 'status', value: status } });
  const noticeEnds = scheduler.now() + NOTICE_PERIOD;
  while (!signal.aborted && (busy() || (server.clients > 0 && scheduler.now() < noticeEnds))) {
    await new Promise<void>((resolve) => scheduler.after(CHECK_INTERVAL, resolve));
  }
}
