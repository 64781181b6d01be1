import { codeOf, messageOf, tryLock, UserError, type FileLock } from '@sidetone/platform';
import type { Timer } from '@sidetone/timers';
import Sqlite from 'better-sqlite3';
import { BatchingLog, type BatchingOptions, type BatchStore, type EncodedRecord } from '../batching-log.js';
import type { Writer } from '../event-log.js';
import type { Partitions } from '../ownership.js';
import { eventFile, packBatch, SCHEMA, schemaVersionOf } from './format.js';
import { Indexer } from './indexer.js';
import { SolePartition } from './sole-partition.js';

/** Milliseconds from a batch until it is indexed. */
const INDEX_DELAY: number = 500;
const SCRATCH_BYTES: number = 512 * 1024;

export interface SqliteLogOptions extends BatchingOptions {
  readonly dataDir: string;
  readonly writer: Writer;
}

class SqliteStore implements BatchStore {
  private readonly insert: Sqlite.Statement<[Buffer]>;
  private readonly indexer: Indexer;
  private readonly scratch: Buffer = Buffer.allocUnsafe(SCRATCH_BYTES);
  private indexing: Timer | undefined;

  constructor(
    private readonly database: Sqlite.Database,
    private readonly lock: FileLock,
    private readonly options: BatchingOptions,
  ) {
    const isNew = schemaVersionOf(database) === 0;
    // With NORMAL a commit survives the process at once, and a power cut from the next checkpoint on.
    database.exec('PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA cache_size = -2048');
    if (isNew) database.exec(`BEGIN; ${SCHEMA} COMMIT`);
    // From here on, waiting for a lock would stall every call. A refused write is tried again anyway.
    database.pragma('busy_timeout = 0');
    this.insert = database.prepare('INSERT INTO batches (records) VALUES (?)');
    this.indexer = new Indexer(database);
    this.index();
  }

  write(batch: readonly EncodedRecord[]): void {
    const { lastInsertRowid } = this.insert.run(packBatch(batch, this.scratch));
    this.indexer.note(Number(lastInsertRowid), batch);
    this.indexing ??= this.options.scheduler.after(INDEX_DELAY, () => this.index());
  }

  close(): void {
    this.index();
    try {
      // Out of WAL mode the log is one file, which can be copied, and read from a read-only folder.
      this.database.pragma('journal_mode = DELETE');
    } catch (error) {
      if (codeOf(error) !== 'SQLITE_BUSY') throw error;
    } finally {
      this.database.close();
      this.lock.release();
    }
  }

  private index(): void {
    this.indexing?.cancel();
    this.indexing = undefined;
    try {
      this.indexer.commit();
    } catch (err) {
      this.options.logger.warn(
        { err },
        'the index of the event log is behind; searches are slower until it catches up',
      );
    }
  }
}

/** Opens `<dataDir>/events/<writer>.sqlite` for its one writer. */
export function openSqliteLog(options: SqliteLogOptions): BatchingLog {
  return openFile(options, (log) => log);
}

export function openSqliteTasLog(options: SqliteLogOptions): { log: BatchingLog; partitions: Partitions } {
  return openFile(options, (log, database) => ({ log, partitions: new SolePartition(database, log, options.logger) }));
}

function openFile<Opened>(
  options: SqliteLogOptions,
  use: (log: BatchingLog, database: Sqlite.Database) => Opened,
): Opened {
  const { dataDir, writer } = options;
  const file = eventFile(dataDir, writer);
  const lock = tryLock(`${file}.lock`);
  if (!lock)
    throw new UserError(`Another ${writer} is writing to ${file}. Stop it, or choose another folder with --data.`);
  let database: Sqlite.Database | undefined;
  try {
    database = new Sqlite(file);
    return use(new BatchingLog(new SqliteStore(database, lock, options), options), database);
  } catch (error) {
    database?.close();
    lock.release();
    throw new UserError(`Cannot open ${file}: ${messageOf(error)}`, { cause: error });
  }
}
