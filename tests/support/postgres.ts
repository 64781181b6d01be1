import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { appendFileSync, chownSync, existsSync, mkdtempSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packageRoot } from '@sidetone/platform';
import pg from 'pg';
import { freePort } from './ports.js';
import { cleanEnvironment, Program } from './program.js';
import { waitFor } from './wait-for.js';

const INSTALLED = '/usr/lib/postgresql';
const USER = 'sidetone';

function pathOf(program: string): string {
  const versions = existsSync(INSTALLED) ? readdirSync(INSTALLED).sort((a, b) => Number(b) - Number(a)) : [];
  const path = versions.map((version) => join(INSTALLED, version, 'bin', program)).find(existsSync);
  if (!path) throw new Error('PostgreSQL is not installed. On Debian or Ubuntu: apt install postgresql');
  return path;
}

/** PostgreSQL refuses to run as root. */
function account(): { uid: number; gid: number } | undefined {
  if (process.getuid?.() !== 0) return undefined;
  const id = (flag: string) => Number(execFileSync('id', [flag, 'nobody'], { encoding: 'utf8' }));
  return { uid: id('-u'), gid: id('-g') };
}

/** A real PostgreSQL in a temporary folder, on a loopback port of its own. It cannot outlive the test process. */
export class Postgres {
  readonly password = randomBytes(12).toString('hex');
  private readonly folder = mkdtempSync(join(tmpdir(), 'sidetone-postgres-'));
  private readonly data = join(this.folder, 'data');
  private readonly account = account();
  private readonly warden = new Program('sh', [join(packageRoot, 'tests/support/postgres-warden.sh'), this.folder], {
    stdio: 'pipe',
    detached: true,
  });
  private server: Program | undefined;
  private frozen: number[] = [];
  private databases = 0;

  constructor(readonly port: number) {
    if (this.account) chownSync(this.folder, this.account.uid, this.account.gid);
  }

  /** For the `database` key of the settings. */
  get settings(): { url: string; password: string } {
    return this.settingsOf('postgres');
  }

  /** The same, for a further, empty database. It sorts text as many real ones do, and not by byte. */
  async newDatabase(): Promise<{ url: string; password: string }> {
    const name = `test${++this.databases}`;
    await this.query(`CREATE DATABASE ${name} TEMPLATE template0 LOCALE_PROVIDER icu ICU_LOCALE 'en-US'`);
    return this.settingsOf(name);
  }

  /** A session that the caller must end. */
  async connect({ url } = this.settings): Promise<pg.Client> {
    const client = new pg.Client(url.replace('@', `:${this.password}@`)).on('error', () => undefined);
    await client.connect();
    return client;
  }

  async query(sql: string, database = this.settings): Promise<Record<string, unknown>[]> {
    const client = await this.connect(database);
    return (await client.query(sql).finally(() => client.end())).rows;
  }

  /** `configuration` is further lines of postgresql.conf, and `files` are put beside it. */
  async create({ configuration = [], files = {} }: PostgresOptions): Promise<void> {
    const passwordFile = this.write(join(this.folder, 'password'), this.password);
    const options = ['-U', USER, '--pwfile', passwordFile, '-A', 'scram-sha-256', '-E', 'UTF8', '--no-locale', '-N'];
    const { code, stderr } = await this.spawn('initdb', ['-D', this.data, ...options]).ended;
    if (code !== 0) throw new Error(`initdb failed:\n${stderr}`);
    for (const [name, content] of Object.entries(files)) this.write(join(this.data, name), content);
    const own = [
      `port = ${this.port}`,
      "listen_addresses = '127.0.0.1'",
      "unix_socket_directories = ''",
      'fsync = off',
    ];
    appendFileSync(join(this.data, 'postgresql.conf'), [...own, ...configuration, ''].join('\n'));
  }

  /** Resolves once it serves. After `stop` it starts again, on the same data and port. */
  async start(): Promise<void> {
    const server = (this.server ??= this.spawn('postgres', ['-D', this.data]));
    await waitFor('PostgreSQL', () => server.stderr.includes('ready to accept') || server.child.exitCode !== null);
    if (server.child.exitCode !== null) throw new Error(`PostgreSQL did not start:\n${server.stderr}`);
  }

  /** A fast shutdown, which ends every session. The data stays. */
  async stop(): Promise<void> {
    this.thaw();
    await this.server?.stop('SIGINT');
    this.server = undefined;
  }

  /** Stops its processes where they are: connections stay open, and nothing is answered. */
  freeze(): void {
    const pid = this.server!.child.pid!;
    process.kill(pid, 'SIGSTOP');
    const children = readdirSync('/proc').filter((entry) => /^\d+$/.test(entry) && parentOf(entry) === pid);
    this.frozen = [...children.map(Number), pid];
    for (const child of this.frozen) process.kill(child, 'SIGSTOP');
  }

  thaw(): void {
    for (const pid of this.frozen.splice(0)) process.kill(pid, 'SIGCONT');
  }

  /** Ends it, and removes the data. */
  async close(): Promise<void> {
    this.thaw();
    this.warden.child.stdin!.end();
    await Promise.all([this.warden.ended, this.server?.ended]);
  }

  private settingsOf(database: string): { url: string; password: string } {
    return { url: `postgres://${USER}@127.0.0.1:${this.port}/${database}`, password: this.password };
  }

  private write(path: string, content: string | Buffer): string {
    writeFileSync(path, content, { mode: 0o600 });
    if (this.account) chownSync(path, this.account.uid, this.account.gid);
    return path;
  }

  private spawn(program: string, args: string[]): Program {
    const env = { ...cleanEnvironment(), LC_ALL: 'C' };
    return new Program(pathOf(program), args, { cwd: this.folder, env, ...this.account });
  }
}

function parentOf(pid: string): number | undefined {
  try {
    return Number(/\) \S (\d+) /.exec(readFileSync(`/proc/${pid}/stat`, 'utf8'))?.[1]);
  } catch {
    return undefined;
  }
}

export interface PostgresOptions {
  readonly configuration?: readonly string[];
  readonly files?: Readonly<Record<string, string | Buffer>>;
}

export async function startPostgres(options: PostgresOptions = {}): Promise<Postgres> {
  const postgres = new Postgres(await freePort());
  try {
    await postgres.create(options);
    await postgres.start();
    return postgres;
  } catch (error) {
    await postgres.close();
    throw error;
  }
}
