import type { Address } from '@sidetone/platform';
import type { Client } from './client.js';
import { partitionerOf } from './kafkajs.js';
import { formatStamp, STAMP_HEADER, type Stamp } from './stamp.js';
import type { Topic } from './topic.js';

/** Of one send. A larger record goes alone. */
export const SEND_BYTES: number = 512 * 1024;
const OVERHEAD_BYTES: number = 64;
const ALL_REPLICAS: number = -1;
const PRODUCE_TIMEOUT: number = 5000;

export interface Entry extends Stamp {
  /** Null leaves the choice to the key. */
  readonly partition: number | null;
  readonly key: string;
  readonly value: Buffer;
}

/** The newest record of the latest epoch that Kafka has acknowledged in a partition. */
export interface Tip {
  readonly epoch: number;
  readonly offset: number;
}

export const sizeOf = ({ key, value }: Entry): number => OVERHEAD_BYTES + Buffer.byteLength(key) + value.length;

function* sendsOf(entries: readonly Entry[]): Generator<Entry[]> {
  let send: Entry[] = [];
  let bytes = 0;
  for (const entry of entries) {
    const size = sizeOf(entry);
    if (bytes + size > SEND_BYTES && send.length > 0) {
      yield send;
      [send, bytes] = [[], 0];
    }
    send.push(entry);
    bytes += size;
  }
  yield send;
}

/** Writes to one topic. Its caller keeps order, by awaiting each `send` and repeating one that failed. */
export class Producer {
  readonly partitionOf: (key: string) => number;
  readonly tips: (Tip | undefined)[] = [];
  /** By origin and partition, so that a repeated `send` leaves out what did arrive. */
  private readonly acknowledged: Map<string, number[]> = new Map();
  private failed: boolean = false;

  constructor(
    private readonly client: Client,
    private readonly topic: Topic,
    private readonly count: number,
  ) {
    this.partitionOf = partitionerOf(count);
  }

  async send(entries: readonly Entry[]): Promise<void> {
    for (const send of sendsOf(entries)) {
      const leaders = await this.topic.leaders();
      const byPartition = Map.groupBy(send, ({ partition, key }) => (partition ?? this.partitionOf(key)) % this.count);
      // kafkajs hides a request's successes behind one partition's error. So after a fault each partition goes alone.
      const requests = Map.groupBy(byPartition, ([partition]) => (this.failed ? partition : leaders[partition]));
      const outcomes = await Promise.allSettled([...requests.values()].map((parts) => this.produce(leaders, parts)));
      const fault = outcomes.find((outcome) => outcome.status === 'rejected');
      this.failed = fault !== undefined;
      if (fault) throw fault.reason;
    }
  }

  private async produce(leaders: readonly Address[], parts: readonly [number, Entry[]][]): Promise<void> {
    const due = new Map<number, Entry[]>();
    for (const [partition, entries] of parts) {
      const unsent = entries.filter(({ origin, serial }) => serial > (this.acknowledged.get(origin)?.[partition] ?? 0));
      if (unsent.length > 0) due.set(partition, unsent);
    }
    const partitions = [...due].map(([partition, entries]) => ({
      partition,
      messages: entries.map((entry) => ({
        key: entry.key,
        value: entry.value,
        headers: { [STAMP_HEADER]: formatStamp(entry) },
      })),
    }));
    const leader = partitions[0] && leaders[partitions[0].partition];
    if (!leader) return;
    const request = {
      topicData: [{ topic: this.topic.name, partitions }],
      acks: ALL_REPLICAS,
      timeout: PRODUCE_TIMEOUT,
    };
    const { topics } = await this.client.ask(leader, (broker) => broker.produce(request), PRODUCE_TIMEOUT + 1000);
    for (const { partition, baseOffset } of topics.flatMap((topic) => topic.partitions)) {
      due.get(partition)?.forEach((entry, index) => this.note(entry, partition, Number(baseOffset) + index));
    }
  }

  private note({ origin, serial, epoch }: Stamp, partition: number, offset: number): void {
    const serials = this.acknowledged.get(origin) ?? [];
    serials[partition] = serial;
    this.acknowledged.set(origin, serials);
    if (epoch >= (this.tips[partition]?.epoch ?? 0)) this.tips[partition] = { epoch, offset };
  }
}
