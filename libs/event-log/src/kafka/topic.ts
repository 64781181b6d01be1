import { UserError, type Address, type KafkaSettings, type Logger } from '@sidetone/platform';
import type { Writer } from '../event-log.js';
import { REQUEST_TIMEOUT, type Client } from './client.js';
import { errorTypeOf, SET_ON_TOPIC, TOPIC_RESOURCE } from './kafkajs.js';

const HOUR: number = 3_600_000;
const DEFAULT_RETENTION_HOURS: number = 168;

export const topicOf = ({ topicPrefix }: KafkaSettings, writer: Writer): string => `${topicPrefix}.${writer}`;

/** Kafka deletes whole segments, so a record outlives its retention by up to the age of one. */
const retentionOf = (hours: number): Record<string, string> => ({
  'retention.ms': String(hours * HOUR),
  'segment.ms': String(Math.min(hours / 4, 24) * HOUR),
});

const entriesOf = (config: Record<string, string>): { name: string; value: string }[] =>
  Object.entries(config).map(([name, value]) => ({ name, value }));

/** A writer's topic, which is created when it is found missing. */
export class Topic {
  private retentionApplied: boolean = false;

  constructor(
    readonly name: string,
    private readonly client: Client,
    private readonly settings: KafkaSettings,
    private readonly logger: Logger,
  ) {}

  /** By partition. Right after creating the topic it may throw, until the brokers have learnt of it. */
  async leaders(): Promise<Address[]> {
    const leaders = await this.client.leadersOf(this.name).catch(async (error: unknown) => {
      if (errorTypeOf(error) !== 'UNKNOWN_TOPIC_OR_PARTITION') throw error;
      await this.create();
      return this.client.leadersOf(this.name);
    });
    if (leaders.length !== this.settings.partitions) {
      throw new UserError(
        `The topic ${this.name} has ${leaders.length} partitions, and eventLog.kafka.partitions is ${this.settings.partitions}. ` +
          `Set it to ${leaders.length}, or begin new topics with another eventLog.kafka.topicPrefix.`,
      );
    }
    if (!this.retentionApplied) {
      this.retentionApplied = true;
      await this.applyRetention().catch((err: unknown) => {
        this.logger.warn({ err }, `eventLog.kafka.retentionHours could not be applied to ${this.name}`);
      });
    }
    return leaders;
  }

  private async create(): Promise<void> {
    const { partitions, replicationFactor = -1, retentionHours = DEFAULT_RETENTION_HOURS } = this.settings;
    const configEntries = entriesOf({
      ...retentionOf(retentionHours),
      // A broker's own defaults might compact a user's records into one, or compress them in a way kafkajs cannot read.
      'cleanup.policy': 'delete',
      'compression.type': 'producer',
      ...(replicationFactor >= 3 && { 'min.insync.replicas': '2' }),
    });
    const topics = [{ topic: this.name, numPartitions: partitions, replicationFactor, configEntries }];
    await this.client.askAny(async (broker) => {
      try {
        await broker.createTopics({ topics, timeout: REQUEST_TIMEOUT / 2 });
        this.retentionApplied = true;
        this.logger.info({ topic: this.name, partitions }, 'created the topic');
      } catch (error) {
        const cause = (error as { errors?: unknown[] }).errors?.[0] ?? error;
        if (errorTypeOf(cause) !== 'TOPIC_ALREADY_EXISTS') throw cause;
      }
    }, REQUEST_TIMEOUT);
  }

  /** AlterConfigs replaces all that is set on a topic, so the rest is written back. */
  private async applyRetention(): Promise<void> {
    const { retentionHours } = this.settings;
    if (retentionHours === undefined) return;
    const resource = { type: TOPIC_RESOURCE, name: this.name };
    const { resources } = await this.client.askAny((broker) => broker.describeConfigs({ resources: [resource] }));
    const own = resources
      .flatMap(({ configEntries }) => configEntries)
      .filter((each) => each.configSource === SET_ON_TOPIC);
    const config = Object.fromEntries(own.map(({ configName, configValue }) => [configName, configValue]));
    const retention = retentionOf(retentionHours);
    if (config['retention.ms'] === retention['retention.ms']) return;
    const configEntries = entriesOf({ ...config, ...retention });
    await this.client.askAny((broker) => broker.alterConfigs({ resources: [{ ...resource, configEntries }] }));
    this.logger.info({ topic: this.name, retentionHours }, 'changed the retention');
  }
}
