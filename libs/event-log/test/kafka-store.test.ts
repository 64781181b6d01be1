// The choice between Kafka and the spool, in simulated time. tests/cluster has the same code on a real broker.
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { describe, expect, it, jest } from '@jest/globals';
import { EventRecord } from '@sidetone/contracts';
import { createLogger } from '@sidetone/platform';
import { TimerQueue } from '@sidetone/timers';
import * as fc from 'fast-check';
import { cleanups } from '../../../tests/support/cleanup.js';
import { temporaryFolders } from '../../../tests/support/temporary-folder.js';
import { AWAITED_LINGER, BatchingLog } from '../src/batching-log.js';
import { partitionerOf } from '../src/kafka/kafkajs.js';
import type { Entry } from '../src/kafka/producer.js';
import { Spool } from '../src/kafka/spool.js';
import { Sieve, type Stamp } from '../src/kafka/stamp.js';
import { KafkaStore, PATIENCE } from '../src/kafka/store.js';
import { record } from './contract.js';

const newFolder = temporaryFolders();
const toClose = cleanups();

function simulated(latency: () => number) {
  const scheduler = new TimerQueue();
  const options = { scheduler, logger: createLogger('test', 'silent'), disconnect: () => undefined };
  const spool = Spool.open(join(newFolder(), 'spool.sqlite'), 1e7);
  toClose.push(() => spool.close());
  const kafka = { inFlight: 0, mostInFlight: 0, arrived: [] as Entry[] };
  async function send(entries: readonly Entry[]) {
    kafka.mostInFlight = Math.max(kafka.mostInFlight, ++kafka.inFlight);
    await new Promise<void>((resolve) => scheduler.after(latency(), resolve));
    kafka.arrived.push(...entries);
    kafka.inFlight--;
  }
  const store = new KafkaStore({ send }, spool, options);
  async function pass(duration: number, step = 1) {
    for (let passed = 0; passed < duration; passed += step) await (scheduler.advanceBy(step), setImmediate());
  }
  return { log: new BatchingLog(store, options), store, spool, kafka, pass };
}

describe('the store in front of Kafka', () => {
  it('counts a record as stored once it is spooled, and as published only once Kafka has it', async () => {
    const { log, store, pass } = simulated(() => 1000);
    const [stored, published] = [jest.fn(), jest.fn()];
    log.append(record('a'), stored);
    await pass(AWAITED_LINGER + PATIENCE - 1);
    expect(stored).not.toHaveBeenCalled();
    await pass(1);
    void store.published().then(published);
    await pass(600);
    expect([stored.mock.calls.length, published.mock.calls.length, log.failure]).toEqual([1, 0, undefined]);
    await pass(2000, 10);
    expect(published).toHaveBeenCalled();
  });

  it('leaves the spool behind although records never stop coming', async () => {
    const latencies = [1000];
    const { log, spool, pass } = simulated(() => latencies.pop() ?? 10);
    const spooled = [];
    for (let time = 0; time < 1400; time += 2) {
      log.append(record('a'), () => undefined);
      await pass(2);
      spooled.push(spool.bytes > 0);
    }
    expect([spooled[400], spooled.slice(-100).includes(true)]).toEqual([true, false]);
  });

  it('never overlaps sends, so that a reader gets each record once and in order', async () => {
    const latencies = fc.array(fc.constantFrom(0, 10, 140, 290, 310, 900), { maxLength: 12 });
    const gaps = fc.array(fc.constantFrom(0, 10, 100, 400), { minLength: 1, maxLength: 20 });
    const property = fc.asyncProperty(latencies, gaps, async ([...latencies], gaps) => {
      const { log, kafka, pass, spool } = simulated(() => latencies.pop() ?? 0);
      for (const [sequence, gap] of gaps.entries()) {
        log.append(record('a', { sequence }), () => undefined);
        await pass(gap, 10);
      }
      while (log.queuedBytes + spool.bytes > 0) await pass(100, 10);
      const sieve = new Sieve();
      const read = kafka.arrived.filter((entry) => sieve.admits(entry));
      expect(read.map(({ value }) => EventRecord.decode(value).sequence)).toEqual([...gaps.keys()]);
      expect(kafka.mostInFlight).toBe(1);
    });
    await fc.assert(property, { seed: 1, numRuns: 30 });
  });
});

describe('a reader of a partition', () => {
  it('passes over repeats and stale epochs, also when it resumes from a position', () => {
    const stamp = (text: string): Stamp => ({ epoch: Number(text[0]), origin: text[1]!, serial: Number(text[2]) });
    const log = '1a1 1a3 1a1 1a3 1a4 2b1 1a5 2b1 2b2 3a6 2b3'.split(' ');
    let { state } = new Sieve();
    const read = log.filter((text) => {
      const sieve = new Sieve(state);
      const admitted = sieve.admits(stamp(text));
      state = sieve.state;
      return admitted;
    });
    expect(read.join(' ')).toBe('1a1 1a3 1a4 2b1 2b2 3a6');
  });
});

it("chooses the partitions that Kafka's Java client does", () => {
  // From BuiltInPartitioner.partitionForKey of kafka-clients 4.4.0.
  const users = [
    'sip:alice@ims.example.org',
    'sip:bob@ims.example.org',
    'tel:+15550100001',
    'sip:zoë@example.org',
    'sip:a@b',
  ];
  expect(users.map(partitionerOf(251))).toEqual([163, 72, 14, 12, 84]);
});
