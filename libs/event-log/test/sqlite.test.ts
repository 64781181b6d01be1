import { chmodSync, cpSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import { loadSettings, packageRoot, Service } from '@sidetone/platform';
import Sqlite from 'better-sqlite3';
import { cleanups } from '../../../tests/support/cleanup.js';
import { temporaryFolders } from '../../../tests/support/temporary-folder.js';
import { waitFor } from '../../../tests/support/wait-for.js';
import { openEventLog } from '../src/index.js';
import { LOOKUPS_PER_SEGMENT } from '../src/sqlite/indexer.js';
import { eventLogContract, readAll, record, store } from './contract.js';
import { logUnderTest } from './log-under-test.js';
import { historyOf, partitionsContract, takeOver } from './partitions-contract.js';

const newFolder = temporaryFolders();
const toClose = cleanups();

function logIn() {
  const subject = logUnderTest(toClose, newFolder);
  const dataDir = subject.folderOf();
  return { ...subject, dataDir, file: join(dataDir, 'events/tas.sqlite') };
}

/** The files as a killed process leaves them: the last batch in the WAL, and not indexed. */
async function crashed() {
  const [live, copy] = [logIn(), logIn()];
  await store(await live.open(), record('a', { lookupKeys: ['id'] }));
  cpSync(live.dataDir, copy.dataDir, { recursive: true });
  return copy;
}

eventLogContract('SQLite', logIn);
partitionsContract('SQLite', logIn);

describe('the SQLite adapter', () => {
  it('indexes what a killed process had stored', async () => {
    const subject = await crashed();
    const log = await subject.open();
    await store(log, record('a', { sequence: 1 }));
    await log.close();
    const reader = await subject.read();
    expect(await reader.findCalls('id')).toEqual(['a']);
    expect((await reader.recordsOf('a')).map(({ sequence }) => sequence)).toEqual([0, 1]);
  });

  it('has all of a format-1 folder as its history', async () => {
    const subject = logIn();
    cpSync(join(packageRoot, 'tests/recorded/format-1'), subject.dataDir, { recursive: true });
    const { records } = await readAll(await subject.read(), { writers: ['tas'] });
    const { owned, membership } = await takeOver(subject);
    expect(new Set(records.map(({ callKey }) => callKey)).size).toBe(6);
    expect((await historyOf(owned)).map(({ record }) => record)).toEqual(records);
    expect(membership.confirmedUntil).toBe(Infinity);
  });

  it('finds lookup keys in every segment', async () => {
    const subject = logIn();
    const log = await subject.open();
    const keys = (prefix: string) => Array.from({ length: LOOKUPS_PER_SEGMENT }, (_, n) => prefix + n);
    for (const call of ['a', 'b', 'c']) log.append(record(call, { lookupKeys: [...keys(call), 'shared'] }));
    await log.close();
    const reader = await subject.read();
    expect([await reader.findCalls('a0'), await reader.findCalls('shared')]).toEqual([['a'], ['a', 'b', 'c']]);
  });

  it('is one file once stopped, which a reader leaves as it is', async () => {
    const subject = logIn();
    const log = await subject.open();
    log.append(record('a'));
    await log.close();
    expect(await (await subject.read()).recentCalls(5)).toEqual(['a']);
    expect(readdirSync(join(subject.dataDir, 'events'))).toEqual(['tas.sqlite', 'tas.sqlite.lock']);
  });

  it('is read from a read-only folder after a crash', async () => {
    const subject = await crashed();
    const events = join(subject.dataDir, 'events');
    rmSync(`${subject.file}-shm`);
    for (const folder of [dirname(subject.dataDir), subject.dataDir, events]) {
      chmodSync(folder, 0o555);
      toClose.push(() => chmodSync(folder, 0o700));
    }
    // Root may write anywhere, so it reads as nobody.
    if (process.geteuid?.() === 0) {
      process.seteuid!(65534);
      toClose.push(() => process.seteuid!(0));
    }
    expect(await (await subject.read()).findCalls('id')).toEqual(['a']);
  });

  it('refuses a second writer, a newer file, a damaged file and a folder without a log', async () => {
    const subject = logIn();
    await expect(subject.read()).rejects.toThrow(/no event log in .*--data/);
    const log = await subject.open();
    await expect(subject.open()).rejects.toThrow(/Another tas is writing/);
    await log.close();
    new Sqlite(subject.file).exec('PRAGMA user_version = 99').close();
    await expect(subject.open()).rejects.toThrow(/tas\.sqlite.*format version 99.*Upgrade/);
    await expect((await subject.read()).recentCalls(1)).rejects.toThrow(/tas\.sqlite.*format version 99.*Upgrade/);
    writeFileSync(subject.file, 'junk'.repeat(100));
    await expect((await subject.read()).recentCalls(1)).rejects.toThrow(/tas\.sqlite: file is not a database/);
  });

  it('makes its service unready while it cannot write, and loses nothing', async () => {
    const subject = logIn();
    const service = new Service(
      'tas',
      loadSettings({ env: {}, overrides: { dataDir: subject.dataDir, logLevel: 'silent' } }),
    );
    toClose.push(() => service.stop());
    const log = await openEventLog(service, 'tas');
    const blocker = new Sqlite(subject.file).exec('BEGIN IMMEDIATE');
    const stored = store(log, record('a'));
    expect(await waitFor('the fault', () => service.readiness.faults()['eventLog'])).toMatch(/locked/);
    expect(await service.metrics.metrics()).toMatch(/^sidetone_event_log_queued_bytes [1-9]/m);
    blocker.close();
    await stored;
    expect(service.readiness.faults()).toEqual({});
    expect(await (await subject.read()).recordsOf('a')).toHaveLength(1);
  });
});
