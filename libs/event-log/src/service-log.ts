import type { Service } from '@sidetone/platform';
import { Gauge } from 'prom-client';
import type { EventLog, EventReader, Writer } from './event-log.js';
import { openSqliteReader } from './sqlite/reader.js';
import { openSqliteLog } from './sqlite/store.js';

/** Opens the log that the settings choose, shows it in the service's readiness and metrics, and closes it on stop. */
export function openEventLog(service: Service, writer: Writer): Promise<EventLog> {
  const { settings, scheduler, logger, metrics } = service;
  const log = openSqliteLog({ dataDir: settings.dataDir, writer, scheduler, logger });
  service.onStop(() => log.close());
  service.readiness.add('eventLog', () => log.failure ?? (log.congested ? 'the queue is congested' : undefined));
  new Gauge({
    name: 'sidetone_event_log_queued_bytes',
    help: 'Size of the event records that wait to be stored',
    registers: [metrics],
    collect(): void {
      this.set(log.queuedBytes);
    },
  });
  return Promise.resolve(log);
}

/** Opens a reader of the log that the settings choose. */
export function openEventReader(settings: { readonly dataDir: string }): Promise<EventReader> {
  return Promise.resolve(settings.dataDir).then(openSqliteReader);
}
