import { join } from 'node:path';
import { messageOf, UserError, type KafkaSettings, type Logger, type Service } from '@sidetone/platform';
import { Gauge } from 'prom-client';
import { BatchingLog } from '../batching-log.js';
import type { Writer } from '../event-log.js';
import { Client, persist, type ClientOptions } from './client.js';
import { FaultReport } from './fault-report.js';
import { errorTypeOf } from './kafkajs.js';
import { KafkaPartitions, untilAborted } from './partitions.js';
import { Producer } from './producer.js';
import { securityOf } from './security.js';
import { Spool } from './spool.js';
import { KafkaStore } from './store.js';
import { Topic, topicOf } from './topic.js';

/** Milliseconds that a start waits for a Kafka that is there but does not serve. */
const START_PATIENCE: number = 5000;

export interface KafkaLog {
  readonly log: BatchingLog;
  /** For the TAS. */
  readonly openPartitions: () => KafkaPartitions;
}

export function clientOptionsOf(settings: KafkaSettings, user: string, logger: Logger): ClientOptions {
  return { brokers: settings.brokers ?? [], clientId: `sidetone-${user}`, logger, ...securityOf(settings) };
}

/** Wrong settings stop the start. An absent Kafka does not. */
async function greet(topic: Topic, logger: Logger): Promise<void> {
  const signal = AbortSignal.timeout(START_PATIENCE);
  let fault: unknown;
  const unlessSettling = (error: unknown): void => {
    fault = error;
    if (errorTypeOf(error) === undefined) throw error;
  };
  try {
    await untilAborted(
      persist(() => topic.leaders(), signal, unlessSettling),
      signal,
    );
  } catch (error) {
    if (error instanceof UserError) throw error;
    logger.warn({ cause: messageOf(fault ?? error) }, 'Kafka does not serve yet; events will wait in the spool');
  }
}

export async function openKafkaLog(service: Service, writer: Writer): Promise<KafkaLog> {
  const { scheduler, logger, metrics } = service;
  const settings = service.settings.eventLog.kafka;
  const options = clientOptionsOf(settings, writer, logger);
  const client = new Client(options);
  const topic = new Topic(topicOf(settings, writer), client, settings, logger);
  const spool = Spool.open(join(service.settings.dataDir, 'spool', `${topic.name}.sqlite`), settings.spoolBytes);
  try {
    await greet(topic, logger);
  } catch (error) {
    client.close();
    spool.close();
    throw error;
  }
  const producer = new Producer(client, topic, settings.partitions);
  const store = new KafkaStore(producer, spool, { scheduler, logger, disconnect: (): void => client.close() });
  const log = new BatchingLog(store, { scheduler, logger });

  const gauge = (name: string, help: string, read: () => number): Gauge =>
    new Gauge({
      name,
      help,
      registers: [metrics],
      collect(): void {
        this.set(read());
      },
    });
  gauge('sidetone_event_log_spooled_bytes', 'Size of the event records that wait on disk for Kafka', () => spool.bytes);
  gauge('sidetone_event_log_spool_limit_bytes', 'The most that may wait on disk for Kafka', () => settings.spoolBytes);

  const publish = (): Promise<void> => log.flush().then(() => store.published());
  // An earlier run's records must precede the fence that this run's joining brings about.
  const prepare = async (signal: AbortSignal): Promise<void> => {
    await persist(() => topic.leaders(), signal, new FaultReport(logger, 'this TAS cannot join the others yet').note);
    await untilAborted(store.published(), signal);
  };
  const group = { topic: topic.name, count: settings.partitions, sessionTimeout: settings.sessionTimeoutMs, prepare };
  return {
    log,
    openPartitions: () => new KafkaPartitions({ ...options, ...group, scheduler, log, producer, publish }),
  };
}
