import { setImmediate } from 'node:timers/promises';
import { describe, expect, it, jest } from '@jest/globals';
import { EventRecord } from '@sidetone/contracts';
import { createLogger } from '@sidetone/platform';
import { TimerQueue } from '@sidetone/timers';
import { AWAITED_LINGER, BatchingLog, IDLE_LINGER, RETRY_DELAY, type EncodedRecord } from '../src/batching-log.js';
import { record } from './contract.js';

function simulated(maxQueuedBytes?: number) {
  const scheduler = new TimerQueue();
  const batches: string[] = [];
  const disk = { outcome: () => Promise.resolve() };
  const write = async (batch: readonly EncodedRecord[]) => {
    await disk.outcome();
    batches.push(batch.map(({ bytes }) => EventRecord.decode(bytes).callKey).join(''));
  };
  const logger = createLogger('test', 'silent');
  const log = new BatchingLog({ write, close: () => undefined }, { scheduler, logger, maxQueuedBytes });
  const pass = (duration: number) => (scheduler.advanceBy(duration), setImmediate());
  return { log, batches, disk, pass, scheduler };
}
const full = () => Promise.reject(new Error('disk full'));

describe('BatchingLog', () => {
  it('lingers long while nobody waits, and briefly once someone does', async () => {
    const { log, batches, pass, scheduler } = simulated();
    log.append(record('a'));
    await pass(IDLE_LINGER - 1);
    expect(batches).toEqual([]);
    await pass(1);
    log.append(record('b'));
    log.append(record('c'), () => undefined);
    await pass(AWAITED_LINGER - 1);
    log.append(record('d'), () => undefined);
    await pass(1);
    expect([batches, scheduler.size]).toEqual([['a', 'bcd'], 0]);
  });

  it('never overlaps writes', async () => {
    const { log, batches, disk, pass } = simulated();
    const slow = Promise.withResolvers<undefined>();
    disk.outcome = () => slow.promise;
    log.append(record('a'));
    await pass(IDLE_LINGER);
    disk.outcome = () => Promise.resolve();
    log.append(record('b'), () => undefined);
    await pass(1000);
    slow.resolve(undefined);
    await pass(0);
    await pass(0);
    expect(batches).toEqual(['a', 'b']);
  });

  it('holds callbacks through a failure, and pushes back as the queue fills', async () => {
    const { log, batches, disk, pass } = simulated(5 * EventRecord.encode(record('a')).finish().length);
    const stored = jest.fn();
    disk.outcome = full;
    const states = [...'abcdef'].map((key) => [log.append(record(key), stored), log.congested]);
    expect(states).toEqual([[true, false], ...Array(4).fill([true, true]), [false, true]]);
    await pass(AWAITED_LINGER);
    await pass(RETRY_DELAY);
    expect([log.failure, stored.mock.calls.length]).toEqual([expect.stringContaining('disk full'), 0]);
    disk.outcome = () => Promise.resolve();
    await pass(RETRY_DELAY);
    expect([batches, log.failure, log.queuedBytes, stored.mock.calls.length]).toEqual([['abcde'], undefined, 0, 5]);
  });

  it('survives a callback that throws or appends, and a record that cannot be encoded', async () => {
    const { log, batches, pass } = simulated();
    log.append(record('a'), () => {
      throw new Error('planted');
    });
    expect(() => log.append(record('x', { sequence: -1 }))).toThrow();
    log.append(record('b'), () => log.append(record('c')));
    await pass(AWAITED_LINGER);
    await pass(IDLE_LINGER);
    expect(batches).toEqual(['ab', 'c']);
  });

  it('says what was lost if it must close during a failure', async () => {
    const { log, disk, scheduler } = simulated();
    disk.outcome = full;
    log.append(record('a'));
    const outcomes = await Promise.allSettled([log.flush(), log.close()]);
    const lost = { reason: { message: expect.stringMatching(/1 records were lost.*disk full/) } };
    expect([outcomes, scheduler.size]).toMatchObject([[lost, lost], 0]);
  });
});
