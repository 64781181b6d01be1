import type { EventLogSettings, Service } from '@sidetone/platform';
import { Gauge } from 'prom-client';
import type { BatchingLog } from './batching-log.js';
import type { EventLog, EventReader, Writer } from './event-log.js';
import type { KafkaLog } from './kafka/open.js';
import type { Partitions } from './ownership.js';
import { openSqliteReader } from './sqlite/reader.js';
import { openSqliteLog, openSqliteTasLog, type SqliteLogOptions } from './sqlite/store.js';

export interface TasLog {
  /** For `congested`, `failure` and `flush`. The TAS appends through the partitions that it owns. */
  readonly log: EventLog;
  readonly partitions: Partitions;
}

/** The settings that say where the log is. */
export interface LogLocation {
  readonly dataDir: string;
  readonly eventLog?: EventLogSettings;
}

function sqliteOptions({ settings, scheduler, logger }: Service, writer: Writer): SqliteLogOptions {
  return { dataDir: settings.dataDir, writer, scheduler, logger };
}

function attach(service: Service, log: BatchingLog): void {
  service.onStop(() => log.close());
  // A filling spool leaves readiness alone: it fills in every process at once, and calls in progress still need them.
  service.readiness.add('eventLog', () => log.failure ?? (log.queueCongested ? 'the queue is congested' : undefined));
  new Gauge({
    name: 'sidetone_event_log_queued_bytes',
    help: 'Size of the event records that wait to be stored',
    registers: [service.metrics],
    collect(): void {
      this.set(log.queuedBytes);
    },
  });
}

/** Undefined on SQLite, where none of Kafka's code is loaded. */
async function kafkaLog(service: Service, writer: Writer): Promise<KafkaLog | undefined> {
  if (!service.settings.eventLog.kafka.brokers) return undefined;
  const { openKafkaLog } = await import('./kafka/open.js');
  return openKafkaLog(service, writer);
}

/** Opens the log that the settings choose, shows it in the service's readiness and metrics, and closes it on stop. */
export async function openEventLog(service: Service, writer: Writer): Promise<EventLog> {
  const log = (await kafkaLog(service, writer))?.log ?? openSqliteLog(sqliteOptions(service, writer));
  attach(service, log);
  return log;
}

/** As `openEventLog`, with the partitions. */
export async function openTasLog(service: Service): Promise<TasLog> {
  const kafka = await kafkaLog(service, 'tas');
  if (!kafka) {
    const opened = openSqliteTasLog(sqliteOptions(service, 'tas'));
    attach(service, opened.log);
    return opened;
  }
  const partitions = kafka.openPartitions();
  // This runs after the log has closed, so that the next owner's fence comes behind our last records.
  service.onStop(() => partitions.close());
  attach(service, kafka.log);
  return { log: kafka.log, partitions };
}

/** Opens a reader of the log that the settings choose. */
export async function openEventReader({ dataDir, eventLog }: LogLocation): Promise<EventReader> {
  if (!eventLog?.kafka.brokers) return openSqliteReader(dataDir);
  const { openKafkaReader } = await import('./kafka/reader.js');
  return openKafkaReader(eventLog.kafka);
}

/** For messages, as in "no call in ...". */
export function nameOfLog({ dataDir, eventLog }: LogLocation): string {
  return eventLog?.kafka.brokers ? `the Kafka topics ${eventLog.kafka.topicPrefix}.*` : dataDir;
}
