// Bounds every phase of a call, so that none is kept for ever when an end vanishes.
import { TRANSACTION_TIMEOUT } from '@sidetone/sip';
import type { Decision } from './decision.js';

export const CALL_TIMER: string = 'call';

/** Outlasts a BYE or CANCEL that gets no answer. A re-INVITE that only ever got a 100 is not waited for beyond it. */
const RELEASE_MS = TRANSACTION_TIMEOUT + 2000;

function limitOf({ call }: Decision): number {
  const { setupTimeoutSeconds, maxDurationSeconds } = call.context.settings;
  if (call.phase === 'released') return RELEASE_MS;
  return 1000 * (call.phase === 'setup' ? setupTimeoutSeconds : maxDurationSeconds);
}

export function startCallTimer(decision: Decision): void {
  decision.startTimer(CALL_TIMER, limitOf(decision));
}

/** A provisional response buys more time, as with Timer C. Less than a second more is not worth an event. */
export function extendSetup(decision: Decision): void {
  const at = decision.call.timers.find(({ name }) => name === CALL_TIMER)?.at ?? 0;
  if (decision.time + limitOf(decision) - at > 1000) startCallTimer(decision);
}
