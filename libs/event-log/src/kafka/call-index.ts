import type { EventRecord } from '@sidetone/contracts';
import Sqlite from 'better-sqlite3';
import type { Writer } from '../event-log.js';

const SCHEMA: string = `
  PRAGMA journal_mode = OFF;
  CREATE TABLE records (
    call_key TEXT, writer TEXT, partition INTEGER, offset INTEGER, PRIMARY KEY (call_key, writer, partition, offset)
  ) WITHOUT ROWID;
  CREATE TABLE lookups (lookup_key TEXT, call_key TEXT, PRIMARY KEY (lookup_key, call_key)) WITHOUT ROWID;
`;

export interface Location {
  readonly writer: Writer;
  readonly partition: number;
  readonly offset: number;
}

/** Where each call's records are. SQLite keeps it in a nameless file that goes with the process. */
export class CallIndex {
  private readonly database: Sqlite.Database = new Sqlite('').exec(SCHEMA);

  add(records: readonly (Location & { readonly record: EventRecord })[]): void {
    const addRecord = this.database.prepare('INSERT OR IGNORE INTO records VALUES (?, ?, ?, ?)');
    const addLookup = this.database.prepare('INSERT OR IGNORE INTO lookups VALUES (?, ?)');
    this.database.transaction(() => {
      for (const { record, writer, partition, offset } of records) {
        addRecord.run(record.callKey, writer, partition, offset);
        for (const key of record.lookupKeys) addLookup.run(key, record.callKey);
      }
    })();
  }

  locationsOf(callKey: string): Location[] {
    const query = 'SELECT writer, partition, offset FROM records WHERE call_key = ? ORDER BY 1, 2, 3';
    return this.database.prepare<[string], Location>(query).all(callKey);
  }

  callsNamed(lookupKey: string): string[] {
    return this.callKeys('SELECT call_key FROM lookups WHERE lookup_key = ? ORDER BY 1', lookupKey);
  }

  callsBefore(before: string, limit: number): string[] {
    return this.callKeys(
      'SELECT DISTINCT call_key FROM records WHERE call_key < ? ORDER BY 1 DESC LIMIT ?',
      before,
      limit,
    );
  }

  close(): void {
    this.database.close();
  }

  private callKeys(query: string, ...parameters: unknown[]): string[] {
    return this.database
      .prepare<unknown[], string>(query)
      .pluck()
      .all(...parameters);
  }
}
