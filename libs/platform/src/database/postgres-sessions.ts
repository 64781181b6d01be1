import { readFileSync } from 'node:fs';
import { Socket } from 'node:net';
import { checkServerIdentity, type ConnectionOptions } from 'node:tls';
import pg from 'pg';
import { DataSource, type EntityManager, QueryFailedError } from 'typeorm';
import { formatAddress } from '../address.js';
import { decodeText } from '../decode-text.js';
import type { DatabaseSettings } from '../settings/database.js';
import { readTlsFiles } from '../tls-files.js';
import { codeOf, messageOf, UserError } from '../user-error.js';
import type { Entities, Work } from './database.js';
import { POSTGRES_MIGRATIONS } from './schema.js';
import { DatabaseUnavailable } from './unavailable.js';
import { type DatabaseUrl, readDatabaseUrl } from './url.js';

const POOL_SIZE: number = 5;
/** In milliseconds, as are the next two. */
const CONNECT_TIMEOUT: number = 5000;
/** It includes the wait for a writer's turn. */
const STATEMENT_TIMEOUT: number = 30_000;
/** The server ends a transaction that is silent for this long, so that a frozen pod cannot keep its turn. */
const IDLE_TRANSACTION_TIMEOUT: number = 10_000;
/** SQLSTATEs of a lost connection, exhausted resources, a shutdown or timeout, and a server that became a standby. */
const PASSING_STATES: RegExp = /^(08|53|57|58|25P03|25006|55P03)/;

/** A name with several addresses fails with an error that has only a code. */
export const reasonOf = (error: unknown): string => messageOf(error) || (codeOf(error) ?? 'no connection');

/** Whether the server or the way to it failed, and not our statement. */
function isPassing(error: unknown): boolean {
  if (!(error instanceof QueryFailedError)) return false;
  const cause: unknown = error.driverError;
  return !(cause instanceof pg.DatabaseError) || PASSING_STATES.test(cause.code ?? '');
}

function readAuthority(path: string): string {
  try {
    return decodeText(readFileSync(path));
  } catch (error) {
    throw new UserError(`Cannot read database.tls.ca: ${messageOf(error)}`);
  }
}

function tlsOptions({ tls }: DatabaseSettings, url: DatabaseUrl): ConnectionOptions | false {
  if (url.tls && tls.enabled === false)
    throw new UserError('database.url asks for TLS, but database.tls.enabled is false.');
  if (!(tls.enabled ?? (url.tls || (tls.ca ?? tls.cert) !== undefined))) return false;
  const { ca, cert, key } = tls;
  return {
    ...(cert && key && readTlsFiles('database.tls', { cert, key })),
    ca: ca && readAuthority(ca),
    // The driver does not tell Node the host when that is an IP address.
    checkServerIdentity: (_host, certificate) => checkServerIdentity(url.host, certificate),
  };
}

/** Waits until no other transaction has this name's turn, and keeps it until this one ends. */
export async function takeTurn(manager: EntityManager, name: string): Promise<void> {
  await manager.query('SELECT pg_advisory_xact_lock(hashtextextended($1, 0))', [`sidetone ${name}`]);
}

/** One process's connections to PostgreSQL. */
export class PostgresSessions {
  /** For messages. It has no password. */
  readonly description: string;
  private readonly config: pg.ClientConfig;
  private readonly source: DataSource;
  private readonly sockets: Set<Socket> = new Set();
  private outage: string | undefined;

  constructor(settings: DatabaseSettings, application: string, entities: Entities) {
    const url = readDatabaseUrl(settings.url ?? '');
    if (!url) throw new UserError('database.url is not the URL of a PostgreSQL database.');
    const { host, port, user, database } = url;
    const password = settings.password ?? url.password;
    this.description = `the PostgreSQL database ${database} at ${formatAddress(url)}`;
    this.config = {
      ...{ host, port, user, database },
      password: (): string => {
        if (!password) throw new UserError('the server wants a password; set database.password');
        return password;
      },
      ssl: tlsOptions(settings, url),
      application_name: `sidetone-${application}`,
      connectionTimeoutMillis: CONNECT_TIMEOUT,
      statement_timeout: STATEMENT_TIMEOUT,
      query_timeout: STATEMENT_TIMEOUT + CONNECT_TIMEOUT,
      idle_in_transaction_session_timeout: IDLE_TRANSACTION_TIMEOUT,
      stream: (): Socket => {
        const socket: Socket = new Socket().once('close', () => this.sockets.delete(socket));
        this.sockets.add(socket);
        return socket;
      },
    };
    this.source = new DataSource({
      type: 'postgres',
      driver: pg,
      extra: { ...this.config, max: POOL_SIZE },
      installExtensions: false,
      entities,
      migrations: POSTGRES_MIGRATIONS,
    });
  }

  get available(): boolean {
    return this.outage === undefined;
  }

  /** If connecting or `prepare` fails, nothing stays open and the error names the cause. */
  async open<Result>(prepare: () => Promise<Result>): Promise<Result> {
    try {
      await this.source.initialize();
      return await prepare();
    } catch (error) {
      await this.close();
      const reason = error instanceof DatabaseUnavailable ? error.reason : reasonOf(error);
      throw new UserError(`Cannot open ${this.description}: ${reason}`);
    }
  }

  /** A connection outside the pool, not yet connected. */
  newClient(): pg.Client {
    return new pg.Client(this.config);
  }

  /** Without `isolation`, each statement is a transaction of its own. */
  async run<Result>(work: Work<Result>, isolation?: 'READ COMMITTED' | 'REPEATABLE READ'): Promise<Result> {
    if (this.outage !== undefined) throw new DatabaseUnavailable(this.outage);
    const runner = this.source.createQueryRunner();
    const client = (await runner.connect().catch((error: unknown) => {
      throw this.unavailable(error);
    })) as pg.Client;
    try {
      if (isolation) await runner.startTransaction(isolation);
      const result = await work(runner.manager);
      if (isolation) await runner.commitTransaction();
      return result;
    } catch (error) {
      // Ending the session rolls back whatever state it is in, and keeps it out of the pool.
      void client.end();
      if (isPassing(error)) throw this.unavailable(error);
      // TypeORM releases a runner whose connection ends between two statements.
      throw runner.isReleased ? this.unavailable('the connection was lost') : error;
    } finally {
      await runner.release();
    }
  }

  /** Fails the work in progress, and all further work until `resume`. */
  suspend(reason: string): void {
    this.outage = reason;
    for (const socket of this.sockets) socket.destroy();
  }

  resume(): void {
    this.outage = undefined;
  }

  /** It waits for no answer, since a frozen server would give none. */
  async close(): Promise<void> {
    this.suspend('the service is stopping');
    if (this.source.isInitialized) await this.source.destroy();
  }

  private unavailable(error: unknown): DatabaseUnavailable {
    return new DatabaseUnavailable(this.outage ?? reasonOf(error));
  }
}
