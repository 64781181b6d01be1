// The CPU that the event log costs for plain calls at a steady rate: npm run bench:event-log [-- SECONDS]
// It is on SQLite, unless the settings name Kafka brokers. There it writes to the topic sidetone-bench.tas.
import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { EVENT_FORMAT_VERSION, EventRecord, Source } from '@sidetone/contracts';
import { openEventLog, type EventLog } from '@sidetone/event-log';
import { loadSettings, Service } from '@sidetone/platform';

const CALLS_PER_SECOND = 500;
const RECORDS_PER_CALL = 7;
const RECORD_BYTES = 2000;
const seconds = Number(process.argv[2] ?? 20);
const dataDir = mkdtempSync(join(tmpdir(), 'sidetone-bench-'));
const eventLog = { kafka: { topicPrefix: 'sidetone-bench', retentionHours: 1 } };
const service = new Service('tas', loadSettings({ overrides: { dataDir, logLevel: 'warn', eventLog } }));
const { scheduler } = service;
const template = EventRecord.create({
  formatVersion: EVENT_FORMAT_VERSION,
  source: Source.TAS,
  // Stands in for the SIP messages.
  snapshot: { stateJson: 'x'.repeat(RECORD_BYTES) },
});

/** Offers the load, and returns the milliseconds of CPU a call and each record's wait. */
async function offer(log: Pick<EventLog, 'append' | 'flush'>, duration: number) {
  const calls = duration * CALLS_PER_SECOND;
  const waits = new Float64Array(calls * RECORDS_PER_CALL);
  let stored = 0;
  const begun = scheduler.now();
  const before = process.cpuUsage();
  for (let call = 0; call < calls; call++) {
    const early = begun + (call * 1000) / CALLS_PER_SECOND - scheduler.now();
    if (early > 0) await new Promise<void>((resolve) => scheduler.after(early, resolve));
    const time = scheduler.now();
    const callKey = `${Math.floor(time).toString(36)}-${call}`;
    const servedUser = `sip:user${call % 1000}@ims.example.org`;
    for (let sequence = 0; sequence < RECORDS_PER_CALL; sequence++) {
      const lookupKeys = sequence === 0 ? [randomUUID(), randomUUID(), randomUUID()] : [];
      log.append(
        { ...template, callKey, servedUser, time, sequence, lookupKeys },
        () => (waits[stored++] = scheduler.now() - time),
      );
    }
  }
  await log.flush();
  const { user, system } = process.cpuUsage(before);
  return { cpu: (user + system) / 1000 / calls, waits: waits.sort() };
}

try {
  const log = await openEventLog(service, 'tas');
  await offer(log, 3);
  const { cpu, waits } = await offer(log, seconds);
  await log.close();
  const bare = await offer({ append: () => true, flush: () => Promise.resolve() }, seconds / 2);
  const wait = (share: number) => waits[Math.floor((waits.length - 1) * share)]?.toFixed(1);
  console.log(`CPU a call: ${(cpu - bare.cpu).toFixed(3)} ms, beyond ${bare.cpu.toFixed(3)} ms to make the load`);
  console.log(`Wait until stored: median ${wait(0.5)} ms, p99 ${wait(0.99)} ms, longest ${wait(1)} ms`);
} finally {
  await service.stop();
  rmSync(dataDir, { recursive: true });
}
