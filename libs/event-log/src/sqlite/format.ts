import { join } from 'node:path';
import type { EventRecord } from '@sidetone/contracts';
import type { Database } from 'better-sqlite3';
import type { EncodedRecord } from '../batching-log.js';
import type { Writer } from '../event-log.js';
import { decodeRecord, refuseNewer } from '../record-format.js';

/** Kept in SQLite's `user_version`. */
export const SCHEMA_VERSION: number = 1;

/**
 * A commit adds one row to `batches` and touches nothing else. The two indexes are brought up to date in bulk, as far
 * as `progress.indexed_batch`, and readers search the few batches beyond it themselves.
 *
 * Lookup keys are random, so one index over all of them would rewrite a page for each key. Instead they are sorted
 * within segments of a fixed size, of which only the newest is written, and a search makes one seek in each.
 */
export const SCHEMA: string = `
  CREATE TABLE batches (id INTEGER PRIMARY KEY, records BLOB NOT NULL) STRICT;
  CREATE TABLE calls (
    call_key TEXT, first_batch INTEGER, batches TEXT NOT NULL, PRIMARY KEY (call_key, first_batch)
  ) STRICT, WITHOUT ROWID;
  CREATE TABLE lookups (
    segment INTEGER, lookup_key TEXT, call_key TEXT, PRIMARY KEY (segment, lookup_key, call_key)
  ) STRICT, WITHOUT ROWID;
  CREATE TABLE progress (indexed_batch INTEGER NOT NULL, lookup_count INTEGER NOT NULL) STRICT;
  INSERT INTO progress VALUES (0, 0);
  PRAGMA user_version = ${SCHEMA_VERSION};
`;

/** Added to a file when a TAS first owns it. Readers, and earlier releases, do without it. */
export const OWNERSHIP_SCHEMA: string = `
  CREATE TABLE IF NOT EXISTS ownership (
    id INTEGER PRIMARY KEY, epoch INTEGER NOT NULL, checkpoint_batch INTEGER NOT NULL
  ) STRICT;
  INSERT OR IGNORE INTO ownership VALUES (0, 0, 0);
`;

export const UNINDEXED_BATCHES: string =
  'SELECT id, records FROM batches WHERE id > (SELECT indexed_batch FROM progress) ORDER BY id';

export interface BatchRow {
  readonly id: number;
  readonly records: Buffer;
}

const LENGTH_BYTES: number = 4;

export const eventFile = (dataDir: string, writer: Writer): string => join(dataDir, 'events', `${writer}.sqlite`);

/** 0 for a file that has no tables yet. */
export function schemaVersionOf(database: Database): number {
  const version = database.pragma('user_version', { simple: true }) as number;
  refuseNewer('the file', version, SCHEMA_VERSION);
  return version;
}

/** Each record follows its length, a 32-bit big-endian number. The result lies in `scratch` if it fits there. */
export function packBatch(batch: readonly EncodedRecord[], scratch: Buffer): Buffer {
  const size = batch.reduce((sum, { bytes }) => sum + LENGTH_BYTES + bytes.length, 0);
  const packed = size <= scratch.length ? scratch.subarray(0, size) : Buffer.allocUnsafe(size);
  let offset = 0;
  for (const { bytes } of batch) {
    offset = packed.writeUInt32BE(bytes.length, offset);
    packed.set(bytes, offset);
    offset += bytes.length;
  }
  return packed;
}

export function unpackBatch(packed: Buffer): EventRecord[] {
  const records: EventRecord[] = [];
  for (let offset = 0; offset < packed.length;) {
    const start = offset + LENGTH_BYTES;
    offset = start + packed.readUInt32BE(offset);
    records.push(decodeRecord(packed.subarray(start, offset)));
  }
  return records;
}
