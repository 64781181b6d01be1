// Bounds every call, so that none is kept for ever when both ends vanish.
import type { Decision } from './decision.js';
import { timeOut } from './release.js';

export const CALL_TIMER: string = 'call';

export function startCallTimer(decision: Decision): void {
  const { phase, context } = decision.call;
  const { setupTimeoutSeconds, maxDurationSeconds } = context.settings;
  decision.startTimer(CALL_TIMER, 1000 * (phase === 'setup' ? setupTimeoutSeconds : maxDurationSeconds));
}

/** A provisional response buys more time, as with Timer C. One within a second of the last start is not worth an event. */
export function extendSetup(decision: Decision): void {
  const { timers, context } = decision.call;
  const at = timers.find(({ name }) => name === CALL_TIMER)?.at ?? 0;
  if (decision.time + 1000 * context.settings.setupTimeoutSeconds - at > 1000) startCallTimer(decision);
}

export function onCallTimer(decision: Decision): void {
  const answered = decision.call.phase === 'answered';
  timeOut(decision, answered ? 'the call reached its longest allowed duration' : 'no final response came in time');
}
