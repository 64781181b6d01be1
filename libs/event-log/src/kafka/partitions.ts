import { addAbortListener } from 'node:events';
import { EVENT_FORMAT_VERSION, EventRecord, Source } from '@sidetone/contracts';
import type { BatchingLog } from '../batching-log.js';
import { StaleEpochError } from '../ownership.js';
import type { MemberListener, Membership, OwnedPartition, Partitions, PlacedRecord } from '../ownership.js';
import { decodeRecord } from '../record-format.js';
import { Client, persist } from './client.js';
import { FaultReport } from './fault-report.js';
import { Member, type GroupOptions } from './member.js';
import type { Producer } from './producer.js';
import { Sieve } from './stamp.js';
import { TopicReader, type Retry } from './topic-reader.js';

export interface KafkaPartitionsOptions extends GroupOptions {
  readonly log: BatchingLog;
  readonly producer: Producer;
  /** Resolves once Kafka has all that was appended so far. */
  readonly publish: () => Promise<void>;
}

export function untilAborted(promise: Promise<unknown>, signal: AbortSignal): Promise<unknown> {
  return new Promise((resolve, reject) => {
    const listener = addAbortListener(signal, () => reject(signal.reason as Error));
    void promise.then(resolve, reject).finally(() => listener[Symbol.dispose]());
  });
}

/** A place is the offset of a record that was valid, since a reader that begins there has nothing else to judge by. */
export class KafkaPartitions implements Partitions {
  readonly count: number;
  readonly partitionOf: (servedUser: string) => number;
  private readonly client: Client;
  private readonly report: FaultReport;
  private readonly closing: AbortController = new AbortController();
  private member: Member | undefined;

  constructor(private readonly options: KafkaPartitionsOptions) {
    this.count = options.count;
    this.partitionOf = options.producer.partitionOf;
    this.client = new Client(options);
    this.report = new FaultReport(options.logger, 'a partition cannot be taken over yet');
  }

  join(address: string, listener: MemberListener): Membership {
    return (this.member = new Member(address, listener, this.options));
  }

  async take(partition: number, epoch: number, unwanted: AbortSignal): Promise<OwnedPartition> {
    const { topic, log, producer, publish } = this.options;
    const signal = AbortSignal.any([unwanted, this.closing.signal]);
    const retry: Retry = (attempt) => persist(attempt, signal, this.report.note);
    const reader = new TopicReader(this.client, topic, retry);
    // Read first, it cannot lie beyond the fence, unless Kafka has lost the end of the log.
    const checkpoint = await retry(() => this.checkpointOf(partition));
    await retry(() => this.appendFence(partition, epoch));
    await untilAborted(publish(), signal);
    const fence = producer.tips[partition] ?? { epoch, offset: 0 };
    const from = checkpoint <= fence.offset ? checkpoint : 0;

    const sieve = new Sieve();
    const pages = reader.read(partition, from, fence.offset + 1, sieve);
    while (!(await pages.next()).done);
    if (sieve.epoch > epoch) {
      this.member?.outranked(partition, sieve.epoch);
      throw new StaleEpochError(`Partition ${partition} has been written in epoch ${sieve.epoch}, after ${epoch}`);
    }

    let checkpointed = from;
    return {
      history: () => historyOf(reader, partition, from, fence.offset + 1),
      append: (record, onStored) => log.append({ ...record, epoch }, onStored, partition),
      get place(): number {
        const tip = producer.tips[partition];
        return tip?.epoch === epoch ? tip.offset : fence.offset;
      },
      checkpoint: (offset): void => {
        if (offset <= checkpointed) return;
        checkpointed = offset;
        // The snapshots that make the earlier records needless may still be in the queue, or in the spool.
        publish().then(
          () => this.member?.checkpoint(partition, { epoch, offset }),
          () => undefined,
        );
      },
      publish,
    };
  }

  async close(): Promise<void> {
    this.closing.abort();
    this.client.close();
    await this.member?.leave();
  }

  private async checkpointOf(partition: number): Promise<number> {
    const { topic } = this.options;
    const request = { groupId: topic, topics: [{ topic, partitions: [{ partition }] }] };
    const { responses } = await this.client.askCoordinator(topic, (broker) => broker.offsetFetch(request));
    return Math.max(Number(responses[0]?.partitions[0]?.offset ?? 0), 0);
  }

  private appendFence(partition: number, epoch: number): Promise<void> {
    const { log, scheduler } = this.options;
    const fence = {
      formatVersion: EVENT_FORMAT_VERSION,
      source: Source.TAS,
      time: scheduler.now(),
      epoch,
      fence: true,
    };
    const accepted = log.append(EventRecord.create(fence), undefined, partition);
    return accepted ? Promise.resolve() : Promise.reject(new Error('the event log is full'));
  }
}

async function* historyOf(
  reader: TopicReader,
  partition: number,
  from: number,
  end: number,
): AsyncGenerator<PlacedRecord[]> {
  for await (const { messages } of reader.read(partition, from, end, new Sieve())) {
    const records = messages.map(({ value, offset }) => ({ record: decodeRecord(value), place: offset }));
    yield records.filter(({ record }) => !record.fence);
  }
}
