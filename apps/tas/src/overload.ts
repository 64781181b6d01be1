import type { Scheduler } from '@sidetone/timers';

/** A backlog must last this long to count, so that a pause for garbage or a takeover refuses no call. */
const PATIENCE = 1000;
/** After a refusal, the next backlog counts at once. */
const MEMORY = 5000;

export interface Load {
  readonly calls: () => number;
  readonly maxCalls: number;
  readonly queueDelay: () => number;
  readonly maxQueueDelayMs: number;
  readonly logIsBehind: () => boolean;
}

/** Says why no new call can be taken now, if that is so. Calls in progress are never shed. */
export function overloadOf(scheduler: Scheduler, load: Load): () => string | undefined {
  let behindSince: number | undefined;
  let lastRefusal = -Infinity;
  let lastLook = -Infinity;
  return () => {
    if (load.logIsBehind()) return 'the event log cannot keep up';
    if (load.calls() >= load.maxCalls) return `${load.maxCalls} calls are in progress, which is the limit`;
    const now = scheduler.now();
    // Only new calls look, and a backlog that was seen long ago says nothing of the time since.
    if (now - lastLook > MEMORY) behindSince = undefined;
    lastLook = now;
    behindSince = load.queueDelay() > load.maxQueueDelayMs ? (behindSince ?? now) : undefined;
    if (behindSince === undefined || (now - behindSince < PATIENCE && now - lastRefusal > MEMORY)) return undefined;
    lastRefusal = now;
    return 'messages arrive faster than they can be handled';
  };
}
