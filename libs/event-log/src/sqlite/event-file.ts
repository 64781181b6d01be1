import { copyFileSync, existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { EventRecord } from '@sidetone/contracts';
import { codeOf, messageOf, UserError } from '@sidetone/platform';
import Sqlite from 'better-sqlite3';
import { schemaVersionOf, UNINDEXED_BATCHES, unpackBatch, type BatchRow } from './format.js';

const FOLLOWED_BYTES: number = 1024 * 1024;

const BATCHES_OF_CALL: string = `
  SELECT id, records FROM batches
  WHERE id IN (SELECT value FROM calls, json_each(calls.batches) WHERE call_key = ?) ORDER BY id`;

const CALLS_OF_LOOKUP_KEY: string = `
  WITH RECURSIVE segments (n) AS (
    SELECT max(segment) FROM lookups UNION ALL SELECT n - 1 FROM segments WHERE n > 0
  )
  SELECT call_key FROM segments CROSS JOIN lookups ON segment = n AND lookup_key = ?`;

const CALLS_BEFORE: string = 'SELECT DISTINCT call_key FROM calls WHERE call_key < ? ORDER BY call_key DESC LIMIT ?';

/** One service's file, open for reading. */
export class EventFile {
  private constructor(
    private readonly database: Sqlite.Database,
    private readonly temporaryFolder: string | undefined,
  ) {}

  /** Undefined until the service has created it. */
  static open(path: string): EventFile | undefined {
    if (!existsSync(path)) return undefined;
    try {
      return EventFile.openAt(path);
    } catch (error) {
      if (/^SQLITE_(READONLY|CANTOPEN)/.test(codeOf(error) ?? '')) return EventFile.openCopy(path);
      throw new UserError(`Cannot read ${path}: ${messageOf(error)}`, { cause: error });
    }
  }

  private static openAt(path: string, temporaryFolder?: string): EventFile | undefined {
    const file = new EventFile(new Sqlite(path, { readonly: true }), temporaryFolder);
    let version = 0;
    try {
      version = schemaVersionOf(file.database);
    } finally {
      if (version === 0) file.close();
    }
    return version === 0 ? undefined : file;
  }

  /** To read a file that was left in WAL mode SQLite must write beside it, which a read-only folder forbids. */
  private static openCopy(path: string): EventFile | undefined {
    const folder = mkdtempSync(join(tmpdir(), 'sidetone-events-'));
    const copy = join(folder, 'copy.sqlite');
    try {
      copyFileSync(path, copy);
      if (existsSync(`${path}-wal`)) copyFileSync(`${path}-wal`, `${copy}-wal`);
      return EventFile.openAt(copy, folder);
    } catch (error) {
      rmSync(folder, { recursive: true, force: true });
      throw new UserError(`Cannot read ${path}: ${messageOf(error)}`, { cause: error });
    }
  }

  recordsOf(callKey: string): EventRecord[] {
    const ofCall = (record: EventRecord): boolean => record.callKey === callKey;
    return this.inOneView(() => [...this.records(ofCall, BATCHES_OF_CALL, callKey), ...this.unindexed(ofCall)]);
  }

  findCalls(lookupKey: string): string[] {
    return this.callKeys((record) => record.lookupKeys.includes(lookupKey), CALLS_OF_LOOKUP_KEY, lookupKey);
  }

  /** At least the newest `limit`, in no order. */
  callsBefore(before: string, limit: number): string[] {
    return this.callKeys((record) => record.callKey < before, CALLS_BEFORE, before, limit);
  }

  /** Some of the records after a batch, and the last batch among them. */
  readAfter(batch: number): { records: EventRecord[]; last: number } {
    const rows = this.database.prepare<[number], BatchRow>('SELECT id, records FROM batches WHERE id > ? ORDER BY id');
    const read: BatchRow[] = [];
    let bytes = 0;
    for (const row of rows.iterate(batch)) {
      read.push(row);
      bytes += row.records.length;
      if (bytes >= FOLLOWED_BYTES) break;
    }
    return { records: read.flatMap((row) => unpackBatch(row.records)), last: read.at(-1)?.id ?? batch };
  }

  close(): void {
    this.database.close();
    if (this.temporaryFolder) rmSync(this.temporaryFolder, { recursive: true, force: true });
  }

  /** The index must not advance between reading it and reading the batches beyond it. */
  private inOneView<Result>(read: () => Result): Result {
    return this.database.transaction(read)();
  }

  private callKeys(wanted: (record: EventRecord) => boolean, query: string, ...parameters: unknown[]): string[] {
    const indexed = this.database.prepare<unknown[], string>(query).pluck();
    return this.inOneView(() => [...indexed.all(...parameters), ...this.unindexed(wanted).map((r) => r.callKey)]);
  }

  private unindexed(wanted: (record: EventRecord) => boolean): EventRecord[] {
    return this.records(wanted, UNINDEXED_BATCHES);
  }

  private records(wanted: (record: EventRecord) => boolean, query: string, ...parameters: unknown[]): EventRecord[] {
    const rows = this.database.prepare<unknown[], BatchRow>(query).iterate(...parameters);
    return Array.from(rows, (row) => unpackBatch(row.records).filter(wanted)).flat();
  }
}
