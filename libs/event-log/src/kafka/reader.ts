import { setTimeout as sleep } from 'node:timers/promises';
import { EventRecord } from '@sidetone/contracts';
import { createLogger, formatAddress, messageOf, UserError, type KafkaSettings } from '@sidetone/platform';
import { Mutex } from 'async-mutex';
import { z } from 'zod';
import { AFTER_EVERY_KEY, inTimeOrder, WRITERS } from '../call-order.js';
import type { EventReader, FollowedRecords, FollowOptions, Position, Writer } from '../event-log.js';
import { decodeRecord } from '../record-format.js';
import { CallIndex } from './call-index.js';
import { Client, persist } from './client.js';
import { clientOptionsOf } from './open.js';
import { Sieve, type SieveState } from './stamp.js';
import { TopicReader, type Retry, type StoredMessage } from './topic-reader.js';
import { topicOf } from './topic.js';

const POLL_INTERVAL: number = 200;
/** Milliseconds for which a failing request is repeated: enough for a change of leader. */
const PATIENCE: number = 3000;
const NEIGHBOURHOOD_BYTES: number = 64 * 1024;

/** By writer and partition, as in `tas/3`. */
type Cursors = Record<string, readonly [offset: number, sieve: SieveState]>;

interface Step {
  readonly writer: Writer;
  readonly partition: number;
  readonly messages: readonly StoredMessage[];
}

const cursorsSchema: z.ZodType<Cursors> = z.record(
  z.string(),
  z.tuple([z.number(), z.tuple([z.number(), z.array(z.tuple([z.string(), z.number()]))])]),
);

function cursorsAt(position: Position): Cursors {
  try {
    return cursorsSchema.parse(JSON.parse(position));
  } catch {
    throw new RangeError(`"${position}" is not a position in this log`);
  }
}

/** The first search scans the topics into an index. Later ones read only what is new, and the records asked for. */
class KafkaReader implements EventReader {
  private readonly client: Client;
  private readonly index: CallIndex = new CallIndex();
  private readonly indexed: Cursors = {};
  private readonly indexing: Mutex = new Mutex();
  private readonly closing: AbortController = new AbortController();

  constructor(private readonly settings: KafkaSettings) {
    this.client = new Client(clientOptionsOf(settings, 'reader', createLogger('reader', 'silent')));
  }

  async hasTopics(): Promise<boolean> {
    for (const writer of WRITERS) if ((await this.topic(writer).ends()).length > 0) return true;
    return false;
  }

  async recordsOf(callKey: string): Promise<EventRecord[]> {
    const records = new Map(WRITERS.map((writer): [Writer, EventRecord[]] => [writer, []]));
    const locations = (await this.freshIndex()).locationsOf(callKey);
    for (const inPartition of Map.groupBy(locations, ({ writer, partition }) => `${writer}/${partition}`).values()) {
      let page = { messages: [] as readonly StoredMessage[], next: 0 };
      for (const { writer, partition, offset } of inPartition) {
        if (offset >= page.next) page = await this.topic(writer).fetch(partition, offset, NEIGHBOURHOOD_BYTES);
        const message = page.messages.find((each) => each.offset === offset);
        if (message) records.get(writer)?.push(decodeRecord(message.value));
      }
    }
    return inTimeOrder([...records.values()]);
  }

  async findCalls(lookupKey: string): Promise<string[]> {
    return (await this.freshIndex()).callsNamed(lookupKey);
  }

  async recentCalls(limit: number, before: string = AFTER_EVERY_KEY): Promise<string[]> {
    return (await this.freshIndex()).callsBefore(before, limit);
  }

  async *follow({ from, writers = WRITERS, signal }: FollowOptions = {}): AsyncGenerator<FollowedRecords> {
    const cursors = from ? cursorsAt(from) : {};
    const ended = AbortSignal.any([this.closing.signal, ...(signal ? [signal] : [])]);
    try {
      do {
        for await (const { messages } of this.scan(cursors, writers, signal && ended)) {
          const records = messages.map(({ value }) => decodeRecord(value)).filter(({ fence }) => !fence);
          if (records.length > 0) yield { records, position: JSON.stringify(cursors) };
        }
      } while (signal && (await sleep(POLL_INTERVAL, true, { signal: ended })));
    } catch (error) {
      if (!ended.aborted) throw error;
    }
  }

  close(): Promise<void> {
    this.closing.abort();
    this.client.close();
    this.index.close();
    return Promise.resolve();
  }

  /** Up to where each topic ends when the scan comes to it. The cursors move with each step. */
  private async *scan(cursors: Cursors, writers: readonly Writer[], until?: AbortSignal): AsyncGenerator<Step> {
    for (const writer of writers) {
      const topic = this.topic(writer, until);
      for (const [partition, end] of (await topic.ends()).entries()) {
        const [offset = 0, state] = cursors[`${writer}/${partition}`] ?? [];
        const sieve = new Sieve(state);
        for await (const { messages, next } of topic.read(partition, offset, end, sieve)) {
          cursors[`${writer}/${partition}`] = [next, sieve.state];
          yield { writer, partition, messages };
        }
      }
    }
  }

  private freshIndex(): Promise<CallIndex> {
    return this.indexing.runExclusive(async () => {
      for await (const { writer, partition, messages } of this.scan(this.indexed, WRITERS)) {
        const located = messages.map(({ offset, value }) => ({
          writer,
          partition,
          offset,
          record: EventRecord.decode(value),
        }));
        this.index.add(located.filter(({ record }) => !record.fence));
      }
      return this.index;
    });
  }

  /** With a signal it outwaits an outage. */
  private topic(writer: Writer, until?: AbortSignal): TopicReader {
    const retry: Retry = (attempt) => {
      const deadline = until ? Infinity : performance.now() + PATIENCE;
      return persist(attempt, until ?? this.closing.signal, (error) => {
        if (error instanceof UserError) throw error;
        if (performance.now() < deadline) return;
        const brokers = (this.settings.brokers ?? []).map(formatAddress).join(', ');
        throw new UserError(`Cannot read the event log from Kafka at ${brokers}: ${messageOf(error)}`, {
          cause: error,
        });
      });
    };
    return new TopicReader(this.client, topicOf(this.settings, writer), retry);
  }
}

export async function openKafkaReader(settings: KafkaSettings): Promise<EventReader> {
  const reader = new KafkaReader(settings);
  try {
    if (await reader.hasTopics()) return reader;
    throw new UserError(
      `There is no event log in Kafka under "${settings.topicPrefix}". Check eventLog.kafka.topicPrefix.`,
    );
  } catch (error) {
    await reader.close();
    throw error;
  }
}
