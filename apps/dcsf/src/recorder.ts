import { type CallReference, type DcsfEvent, EVENT_FORMAT_VERSION, Source } from '@sidetone/contracts';
import type { EventLog } from '@sidetone/event-log';
import type { Scheduler } from '@sidetone/timers';

export type Fact = NonNullable<DcsfEvent['event']>;

/** Files what one input led to under the TAS's call. */
export type Recorder = (call: CallReference, facts: readonly Fact[]) => void;

/** No state of the DCSF is rebuilt from its events, so neither a call nor a download waits for the log. */
export function recorderOf(log: Pick<EventLog, 'append'>, scheduler: Scheduler): Recorder {
  return ({ callKey, servedUser }, facts) => {
    if (facts.length === 0) return;
    log.append({
      formatVersion: EVENT_FORMAT_VERSION,
      source: Source.DCSF,
      callKey,
      servedUser,
      time: scheduler.now(),
      sequence: 0,
      epoch: 0,
      snapshot: undefined,
      lookupKeys: [],
      callEvents: [],
      dcsfEvents: facts.map((event) => ({ event })),
      mfEvents: [],
    });
  };
}
