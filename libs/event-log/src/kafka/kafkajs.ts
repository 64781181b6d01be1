// kafkajs below its producer and consumer, whose retries reorder records and which hide generations and heartbeats.
// These modules are not its public interface, so its version is pinned and the cluster tests cover every call.
import { createRequire } from 'node:module';
import type { Socket } from 'node:net';
import type { Address, Logger } from '@sidetone/platform';
import type * as KafkaJs from 'kafkajs';

export interface FetchedMessage {
  readonly offset: string;
  readonly value: Buffer | null;
  readonly headers: Readonly<Record<string, unknown>>;
}

type ByTopic<Partition> = readonly { readonly topic: string; readonly partitions: readonly Partition[] }[];
type Offsets = ByTopic<{ readonly partition: number; readonly offset: string }>;

interface Member {
  readonly groupId: string;
  readonly memberId: string;
}

interface ConfigEntry {
  readonly name: string;
  readonly value: string;
}

export interface Joined {
  readonly generationId: number;
  readonly leaderId: string;
  readonly memberId: string;
  readonly members: readonly { readonly memberId: string; readonly memberMetadata: Buffer }[];
}

/** One method for each request of Kafka's protocol. An error code is thrown, with its name as `type`. */
export interface Broker {
  connect(): Promise<void>;
  metadata(topics: string[]): Promise<KafkaJs.BrokerMetadata>;
  createTopics(request: { topics: KafkaJs.ITopicConfig[]; timeout: number }): Promise<unknown>;
  describeConfigs(request: { resources: { type: number; name: string }[] }): Promise<KafkaJs.DescribeConfigResponse>;
  alterConfigs(request: {
    resources: { type: number; name: string; configEntries: ConfigEntry[] }[];
  }): Promise<unknown>;
  produce(request: {
    topicData: ByTopic<{ partition: number; messages: KafkaJs.Message[] }>;
    acks: number;
    timeout: number;
  }): Promise<{ topics: { partitions: { partition: number; baseOffset: string }[] }[] }>;
  fetch(request: {
    maxWaitTime: number;
    topics: ByTopic<{ partition: number; fetchOffset: string; maxBytes: number }>;
  }): Promise<{ responses: { partitions: { highWatermark: string; messages: FetchedMessage[] }[] }[] }>;
  listOffsets(request: { topics: ByTopic<{ partition: number; timestamp: number }> }): Promise<{ responses: Offsets }>;
  findGroupCoordinator(request: { groupId: string; coordinatorType: 0 }): Promise<{ coordinator: Address }>;
  joinGroup(
    request: Member & {
      sessionTimeout: number;
      rebalanceTimeout: number;
      groupProtocols: { name: string; metadata: Buffer }[];
    },
  ): Promise<Joined>;
  syncGroup(
    request: Member & { generationId: number; groupAssignment: KafkaJs.GroupMemberAssignment[] },
  ): Promise<{ memberAssignment: Buffer }>;
  heartbeat(request: Member & { groupGenerationId: number }): Promise<unknown>;
  leaveGroup(request: Member): Promise<unknown>;
  offsetCommit(request: Member & { groupGenerationId: number; topics: Offsets }): Promise<unknown>;
  offsetFetch(request: { groupId: string; topics: ByTopic<{ partition: number }> }): Promise<{ responses: Offsets }>;
}

export interface BrokerOptions extends Address {
  readonly clientId: string;
  readonly connectionTimeout: number;
  readonly sasl: KafkaJs.SASLOptions | undefined;
  readonly socketFactory: (options: { onConnect: () => void }) => Socket;
}

interface RequestQueue {
  readonly pending: readonly unknown[];
  scheduleCheckPendingRequests: (this: RequestQueue) => void;
}

const load: NodeJS.Require = createRequire(import.meta.url);
const kafkajs = load('kafkajs') as typeof KafkaJs;
const KafkaJsBroker = load('kafkajs/src/broker') as new (options: object) => Broker;
const ConnectionPool = load('kafkajs/src/network/connectionPool') as new (options: object) => { pool: unknown[] };
const { createLogger } = load('kafkajs/src/loggers') as { createLogger: (options: object) => unknown };
const { prototype: requestQueue } = load('kafkajs/src/network/requestQueue') as { prototype: RequestQueue };

// With nothing pending, kafkajs 2.2.4 sets a timer of 1 ms over and over on every connection.
const { scheduleCheckPendingRequests } = requestQueue;
requestQueue.scheduleCheckPendingRequests = function (): void {
  if (this.pending.length > 0) scheduleCheckPendingRequests.call(this);
};

export const AssignerProtocol: typeof KafkaJs.AssignerProtocol = kafkajs.AssignerProtocol;
export const TOPIC_RESOURCE: number = kafkajs.ConfigResourceTypes.TOPIC;
export const SET_ON_TOPIC: KafkaJs.ConfigSource = kafkajs.ConfigSource.TOPIC_CONFIG;

/** Its errors are also thrown, and reported once by whoever retries. Its debug level would show SASL exchanges. */
function loggerOf(logger: Logger): unknown {
  const write = ({ namespace, level, log: { message, ...details } }: KafkaJs.LogEntry): void =>
    logger[level === kafkajs.logLevel.WARN ? 'warn' : 'debug']({ kafkajs: { namespace, ...details } }, message);
  const filtered = (entry: KafkaJs.LogEntry): void =>
    entry.level === kafkajs.logLevel.DEBUG ? undefined : write(entry);
  return createLogger({ level: kafkajs.logLevel.INFO, logCreator: () => filtered });
}

/** A broker on one socket, with no timeouts of its own once it is connected. */
export function createBroker(options: BrokerOptions, ourLogger: Logger): Broker {
  const logger = loggerOf(ourLogger);
  const connectionPool = new ConnectionPool({ ...options, logger, enforceRequestTimeout: false });
  connectionPool.pool.fill(connectionPool.pool[0]);
  return new KafkaJsBroker({ connectionPool, logger, allowAutoTopicCreation: false });
}

/** The partitioner of Kafka's Java client. */
export function partitionerOf(count: number): (key: string) => number {
  const choose = kafkajs.Partitioners.DefaultPartitioner();
  const partitionMetadata = Array.from({ length: count }, (_, partitionId) => {
    return { partitionId, partitionErrorCode: 0, leader: 0, replicas: [], isr: [] };
  });
  return (key) => choose({ topic: '', partitionMetadata, message: { key, value: null } });
}

/** The name of the error code that a broker answered with, such as `REBALANCE_IN_PROGRESS`. */
export function errorTypeOf(error: unknown): string | undefined {
  return (Object(error) as { type?: string }).type;
}
