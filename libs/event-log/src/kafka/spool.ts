import { messageOf, tryLock, UserError, type FileLock } from '@sidetone/platform';
import Sqlite from 'better-sqlite3';
import { refuseNewer } from '../record-format.js';
import { SEND_BYTES, sizeOf, type Entry } from './producer.js';

const SPOOL_VERSION: number = 1;
const CONGESTED_SHARE: number = 0.75;

const SCHEMA: string = `
  PRAGMA auto_vacuum = FULL;
  PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA cache_size = -2048; PRAGMA journal_size_limit = 4194304;
  CREATE TABLE IF NOT EXISTS entries (
    id INTEGER PRIMARY KEY, size INTEGER NOT NULL, epoch INTEGER NOT NULL, origin TEXT NOT NULL, serial INTEGER NOT NULL,
    partition INTEGER, key TEXT NOT NULL, value BLOB NOT NULL
  ) STRICT;
  PRAGMA user_version = ${SPOOL_VERSION};
`;

export interface SpooledEntry extends Entry {
  readonly id: number;
  readonly size: number;
}

/** The records that Kafka has yet to acknowledge, oldest first, in a file that outlives the process. */
export class Spool {
  bytes: number;
  /** Of the newest entry, which may have been removed since. */
  lastId: number;
  private readonly insert: Sqlite.Statement<[SpooledEntry]>;
  private readonly select: Sqlite.Statement<[], SpooledEntry>;
  private readonly delete: Sqlite.Statement<[number]>;

  private constructor(
    private readonly database: Sqlite.Database,
    private readonly lock: FileLock,
    private readonly maxBytes: number,
  ) {
    refuseNewer('it', database.pragma('user_version', { simple: true }) as number, SPOOL_VERSION);
    database.exec(SCHEMA).pragma('busy_timeout = 0');
    this.insert = database.prepare(
      'INSERT INTO entries VALUES (@id, @size, @epoch, @origin, @serial, @partition, @key, @value)',
    );
    this.select = database.prepare('SELECT * FROM entries ORDER BY id');
    this.delete = database.prepare('DELETE FROM entries WHERE id <= ?');
    const totals = database.prepare<[], (number | null)[]>('SELECT sum(size), max(id) FROM entries').raw().get();
    this.bytes = totals?.[0] ?? 0;
    this.lastId = totals?.[1] ?? 0;
  }

  static open(file: string, maxBytes: number): Spool {
    const lock = tryLock(`${file}.lock`);
    if (!lock) throw new UserError(`Another process has the spool ${file}. Give each its own folder with --data.`);
    let database: Sqlite.Database | undefined;
    try {
      database = new Sqlite(file);
      return new Spool(database, lock, maxBytes);
    } catch (error) {
      database?.close();
      lock.release();
      throw new UserError(`Cannot open the spool ${file}: ${messageOf(error)}`, { cause: error });
    }
  }

  get congested(): boolean {
    return this.bytes >= this.maxBytes * CONGESTED_SHARE;
  }

  /** All or none. */
  append(entries: readonly Entry[]): void {
    const rows = entries.map((entry, index) => ({ ...entry, id: this.lastId + 1 + index, size: sizeOf(entry) }));
    const bytes = rows.reduce((sum, { size }) => sum + size, this.bytes);
    if (bytes > this.maxBytes) throw new Error('Kafka is away and the spool is full (eventLog.kafka.spoolBytes)');
    this.database.transaction(() => rows.forEach((row) => this.insert.run(row)))();
    this.bytes = bytes;
    this.lastId += rows.length;
  }

  /** About one send's worth. */
  oldest(): SpooledEntry[] {
    const entries: SpooledEntry[] = [];
    let bytes = 0;
    for (const entry of this.select.iterate()) {
      bytes += entry.size;
      if (bytes > SEND_BYTES && entries.length > 0) break;
      entries.push(entry);
    }
    return entries;
  }

  remove(oldest: readonly SpooledEntry[]): void {
    this.delete.run(oldest.at(-1)?.id ?? 0);
    this.bytes -= oldest.reduce((sum, { size }) => sum + size, 0);
  }

  close(): void {
    this.database.close();
    this.lock.release();
  }
}
