import type { EventRecord } from '@sidetone/contracts';
import type { Writer } from './event-log.js';

export const WRITERS: readonly Writer[] = ['tas', 'dcsf', 'mf'];
export const AFTER_EVERY_KEY: string = '\u{10FFFF}';

/** Merges by time without reordering any one service's records. */
export function inTimeOrder(byWriter: readonly EventRecord[][]): EventRecord[] {
  const timed = byWriter.flatMap((records) => {
    let time = -Infinity;
    return records.map((record) => ({ record, time: (time = Math.max(time, record.time)) }));
  });
  return timed.sort((a, b) => a.time - b.time).map(({ record }) => record);
}
