import type { Address } from '@sidetone/platform';
import type { Client, Request } from './client.js';
import { errorTypeOf } from './kafkajs.js';
import { parseStamp, STAMP_HEADER, type Sieve, type Stamp } from './stamp.js';

const PAGE_BYTES: number = 1024 * 1024;
const EARLIEST: number = -2;
const LATEST: number = -1;

export interface StoredMessage {
  readonly offset: number;
  readonly stamp: Stamp;
  readonly value: Buffer;
}

export interface Page {
  readonly messages: readonly StoredMessage[];
  /** The offset to go on from. */
  readonly next: number;
}

/** How its user wants a failed request to be repeated. */
export type Retry = <Result>(attempt: () => Promise<Result>) => Promise<Result>;

/** Reads a topic by offset, outside any consumer group. */
export class TopicReader {
  constructor(
    private readonly client: Client,
    private readonly topic: string,
    private readonly retry: Retry,
  ) {}

  /** The offset after the last message of each partition. Empty while there is no such topic. */
  ends(): Promise<number[]> {
    return this.retry(async () => {
      const leaders = await this.client.leadersOf(this.topic).catch((error: unknown): Address[] => {
        if (errorTypeOf(error) === 'UNKNOWN_TOPIC_OR_PARTITION') return [];
        throw error;
      });
      const ends = leaders.map(() => 0);
      for (const [leader, partitions] of Map.groupBy(leaders.keys(), (partition) => leaders[partition])) {
        const offsets = leader ? await this.client.ask(leader, this.offsetsAt(LATEST, partitions)) : [];
        for (const { partition, offset } of offsets) ends[partition] = Number(offset);
      }
      return ends;
    });
  }

  /** The messages before `end` that the sieve admits. What has expired is passed over. */
  async *read(partition: number, from: number, end: number, sieve: Sieve): AsyncGenerator<Page> {
    for (let offset = from; offset < end;) {
      const { messages, next } = await this.fetch(partition, offset, PAGE_BYTES);
      offset = Math.min(next, end);
      yield {
        messages: messages.filter((message) => message.offset < end && sieve.admits(message.stamp)),
        next: offset,
      };
    }
  }

  /** From an offset that has been written. Kafka returns one whole batch even if that exceeds `maxBytes`. */
  fetch(partition: number, offset: number, maxBytes: number): Promise<Page> {
    return this.retry(async () => {
      const leader = (await this.client.leadersOf(this.topic))[partition];
      if (!leader) throw new Error(`${this.topic} has no partition ${partition}`);
      try {
        return await this.fetchFrom(leader, partition, offset, maxBytes);
      } catch (error) {
        if ((error as Error).name !== 'KafkaJSOffsetOutOfRange') throw error;
        const [earliest] = await this.client.ask(leader, this.offsetsAt(EARLIEST, [partition]));
        if (Number(earliest?.offset) > offset) return { messages: [], next: Number(earliest?.offset) };
        throw error;
      }
    });
  }

  private async fetchFrom(leader: Address, partition: number, from: number, maxBytes: number): Promise<Page> {
    const topics = [{ topic: this.topic, partitions: [{ partition, fetchOffset: String(from), maxBytes }] }];
    const { responses } = await this.client.ask(leader, (broker) => broker.fetch({ maxWaitTime: 0, topics }));
    const fetched = responses[0]?.partitions[0]?.messages ?? [];
    const next = Number(fetched.at(-1)?.offset ?? -1) + 1;
    if (next <= from) throw new Error(`the leader of partition ${partition} of ${this.topic} is behind offset ${from}`);
    const messages = fetched.flatMap(({ offset, headers, value }): StoredMessage[] => {
      const stamp = parseStamp(headers[STAMP_HEADER]);
      return stamp && value && Number(offset) >= from ? [{ offset: Number(offset), stamp, value }] : [];
    });
    return { messages, next };
  }

  private offsetsAt(timestamp: number, wanted: readonly number[]): Request<{ partition: number; offset: string }[]> {
    const topics = [{ topic: this.topic, partitions: wanted.map((partition) => ({ partition, timestamp })) }];
    return async (broker) => (await broker.listOffsets({ topics })).responses.flatMap(({ partitions }) => partitions);
  }
}
