import type { Call } from '@sidetone/call';
import { dcStateOf } from '@sidetone/data-channel';
import type { CallPorts } from './calls.js';

export const CLAIM_INTERVAL: number = 10_000;
const IDS_PER_CLAIM = 1000;

function* batchesOf(ids: readonly string[]): Generator<string[]> {
  for (let at = 0; at < ids.length; at += IDS_PER_CLAIM) yield ids.slice(at, at + IDS_PER_CLAIM);
}

/** Keeps claiming what the live calls hold, so that the DCSF and the MF can free whatever a lost call left behind. */
export function keepLeases(calls: Iterable<Call>, ports: Pick<CallPorts, 'scheduler' | 'askDcsf' | 'askMf'>): void {
  const { scheduler, askDcsf, askMf } = ports;
  const ignore = (): void => undefined;
  scheduler.after(CLAIM_INTERVAL, () => {
    keepLeases(calls, ports);
    const sessions = [...calls].flatMap((call) => dcStateOf(call).sessions);
    for (const ids of batchesOf(sessions.map(({ id }) => id))) {
      askDcsf({ call: undefined, operation: { $case: 'claim', value: { ids } } }, ignore);
    }
    for (const ids of batchesOf(sessions.flatMap(({ id, requested }) => (requested ? [id] : [])))) {
      askMf({ call: undefined, operation: { $case: 'claim', value: { ids } } }, ignore);
    }
  });
}
