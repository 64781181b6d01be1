import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { Mutex } from 'async-mutex';
import Sqlite from 'better-sqlite3';
import type { DataSource, DataSourceOptions, EntityManager } from 'typeorm';
import { messageOf, UserError } from './user-error.js';

export interface DatabaseOptions extends Pick<DataSourceOptions, 'entities' | 'migrations'> {
  readonly dataDir: string;
  /** The file is `<dataDir>/<name>.sqlite`. */
  readonly name: string;
}

/**
 * SQLite has one connection, so a write made during another caller's transaction would share its rollback.
 * All work therefore takes turns, and must not call `run` or `transaction` again from inside.
 */
export class Database {
  private readonly turn: Mutex = new Mutex();

  constructor(private readonly source: DataSource) {}

  run<Result>(work: (manager: EntityManager) => Promise<Result>): Promise<Result> {
    return this.turn.runExclusive(() => work(this.source.manager));
  }

  transaction<Result>(work: (manager: EntityManager) => Promise<Result>): Promise<Result> {
    return this.turn.runExclusive(() => this.source.transaction(work));
  }

  close(): Promise<void> {
    return this.turn.runExclusive(() => this.source.destroy());
  }
}

/** Opens or creates the file and runs the migrations that it lacks. */
export async function openDatabase({ dataDir, name, entities, migrations }: DatabaseOptions): Promise<Database> {
  // Loaded here so that commands without a database do not pay for TypeORM.
  const { DataSource } = await import('typeorm');
  const database = join(dataDir, `${name}.sqlite`);
  const source = new DataSource({
    type: 'better-sqlite3',
    driver: Sqlite,
    database,
    enableWAL: true,
    entities,
    migrations,
    migrationsRun: true,
  });
  try {
    mkdirSync(dataDir, { recursive: true, mode: 0o700 });
    await source.initialize();
  } catch (error) {
    throw new UserError(`Cannot open ${database}: ${messageOf(error)}`, { cause: error });
  }
  return new Database(source);
}
