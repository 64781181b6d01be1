import { describe, expect, it } from '@jest/globals';
import { EVENT_FORMAT_VERSION, EventRecord, Source } from '@sidetone/contracts';
import type { EventLog, EventReader, FollowOptions } from '../src/index.js';
import type { LogUnderTest } from './log-under-test.js';

export const record = (callKey: string, fields: Partial<EventRecord> = {}) =>
  EventRecord.create({
    formatVersion: EVENT_FORMAT_VERSION,
    source: Source.TAS,
    servedUser: 'sip:a@b',
    callKey,
    ...fields,
  });

export function store(log: EventLog, ...records: EventRecord[]) {
  for (const each of records) log.append(each);
  return log.flush();
}

export async function readAll(reader: EventReader, options?: FollowOptions) {
  const steps = [];
  for await (const step of reader.follow(options)) steps.push(step);
  return { records: steps.flatMap((step) => step.records), position: steps.at(-1)?.position };
}

/** What every adapter must do. */
export function eventLogContract(name: string, create: () => LogUnderTest) {
  describe(`the event log on ${name}`, () => {
    it('stores records in order, once each, and calls back in order', async () => {
      const subject = create();
      const log = await subject.open('tas');
      const records = Array.from({ length: 1000 }, (_, sequence) =>
        record('call', {
          sequence,
          snapshot: { version: 1, stateJson: 'x'.repeat(sequence === 500 ? 900_000 : 2000) },
        }),
      );
      const stored: number[] = [];
      for (const each of records) expect(log.append(each, () => stored.push(each.sequence))).toBe(true);
      expect(stored).toEqual([]);
      await log.flush();
      expect(stored).toEqual([...records.keys()]);
      const reader = await subject.read();
      expect(await reader.recordsOf('call')).toEqual(records);
      expect((await readAll(reader)).records).toEqual(records);
    });

    it('has a record readable by the time it calls back, unless it is in the spool', async () => {
      const subject = create();
      const log = await subject.open('tas');
      const reader = await subject.read();
      const read = await new Promise((resolve) =>
        log.append(record('a'), () => resolve(subject.unspooled().then(() => reader.recordsOf('a')))),
      );
      expect(read).toEqual([record('a')]);
    });

    it("merges the services by time, and keeps each one's own order", async () => {
      const subject = create();
      const at = (time: number, source: Source) => record('call', { time, source });
      await store(await subject.open('mf'), at(2.5, Source.MF), record('other'));
      await store(await subject.open('tas'), at(1, Source.TAS), at(4, Source.TAS), at(3, Source.TAS));
      await store(await subject.open('dcsf'), at(2.25, Source.DCSF), at(5, Source.DCSF));
      const records = await (await subject.read()).recordsOf('call');
      expect(records.map(({ time }) => time)).toEqual([1, 2.25, 2.5, 4, 3, 5]);
    });

    it('finds and lists calls, from before and after a restart', async () => {
      const subject = create();
      const first = await subject.open('tas');
      first.append(record('1', { lookupKeys: ['icid', "o'clock%"] }));
      first.append(record('3', { lookupKeys: ['icid'] }));
      await first.close();
      await store(
        await subject.open('tas'),
        record('2', { lookupKeys: ['icid'] }),
        record('3', { lookupKeys: ['icid'] }),
      );
      const reader = await subject.read();
      expect(await reader.findCalls('icid')).toEqual(['1', '2', '3']);
      expect(await reader.findCalls("o'clock%")).toEqual(['1']);
      expect(await reader.findCalls('ICID')).toEqual([]);
      expect(await reader.recentCalls(2)).toEqual(['3', '2']);
      expect(await reader.recentCalls(2, '2')).toEqual(['1']);
      expect(await reader.recordsOf('3')).toHaveLength(2);
      expect(await reader.recordsOf('4')).toEqual([]);
    });

    it('follows from a position, and only the writers asked for', async () => {
      const subject = create();
      const tas = await subject.open('tas');
      await store(tas, record('a'));
      const { position } = await readAll(await subject.read());
      await store(tas, record('b'));
      await store(await subject.open('mf'), record('c'));
      const reader = await subject.read();
      const keys = async (options: FollowOptions) => (await readAll(reader, options)).records.map((r) => r.callKey);
      expect((await keys({ from: position })).sort()).toEqual(['b', 'c']);
      expect(await keys({ writers: ['tas'] })).toEqual(['a', 'b']);
    });

    it('waits for new records until it is aborted', async () => {
      const subject = create();
      await store(await subject.open('tas'), record('old'));
      const stop = new AbortController();
      const seen: string[] = [];
      for await (const { records } of (await subject.read()).follow({ signal: stop.signal })) {
        seen.push(...records.map(({ callKey }) => callKey));
        if (seen.length === 1) (await subject.open('dcsf')).append(record('new'));
        else stop.abort();
      }
      expect(seen).toEqual(['old', 'new']);
    });

    it('takes nothing once it is closed', async () => {
      const log = await create().open('tas');
      await log.close();
      expect(log.append(record('late'))).toBe(false);
    });

    it('refuses a record that is too large, and goes on', async () => {
      const subject = create();
      const log = await subject.open('tas');
      expect(log.append(record('huge', { snapshot: { version: 1, stateJson: 'x'.repeat(1024 * 1024) } }))).toBe(false);
      await store(log, record('a'));
      expect(await (await subject.read()).recentCalls(5)).toEqual(['a']);
    });

    it('refuses a position that it did not give', async () => {
      const subject = create();
      await subject.open('tas');
      await expect(readAll(await subject.read(), { from: '{"a":1}' })).rejects.toThrow(/is not a position/);
    });

    it('refuses to read a record of a newer format', async () => {
      const subject = create();
      await store(await subject.open('tas'), record('a', { formatVersion: EVENT_FORMAT_VERSION + 1 }));
      await expect((await subject.read()).recordsOf('a')).rejects.toThrow(/format version \d+.*Upgrade Sidetone/);
    });
  });
}
