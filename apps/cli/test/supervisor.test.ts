import { once } from 'node:events';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { cleanups } from '../../../tests/support/cleanup.js';
import { isRunning } from '../../../tests/support/program.js';
import { temporaryFolders } from '../../../tests/support/temporary-folder.js';
import { waitFor } from '../../../tests/support/wait-for.js';
import { LogFile } from '../src/up/log-file.js';
import { claimDataFolder, Supervisor } from '../src/up/supervisor.js';

const newFolder = temporaryFolders();
const standIn = fileURLToPath(new URL('stand-in.js', import.meta.url));
const probes = createServer(({ url }, response) =>
  response.writeHead(url === '/unready' ? 503 : 200).end('warming up'),
);
const toClose = cleanups();

beforeAll(() => once(probes.listen(0, '127.0.0.1'), 'listening'));
afterAll(() => void probes.close());

/** Takes each process's behaviour by its name. `b` starts after `a`. */
function supervise(behaviours: Record<string, string>, deadlines = {}) {
  const dataDir = newFolder();
  const journal = join(dataDir, 'journal');
  const printed: string[] = [];
  const specs = Object.entries(behaviours).map(([name, behaviour]) => ({
    name,
    args: [standIn, name, behaviour],
    readyUrl: `http://127.0.0.1:${(probes.address() as AddressInfo).port}/${behaviour}`,
    after: name === 'b' ? ['a'] : [],
  }));
  const claim = claimDataFolder(dataDir);
  const print = (line: string) => void printed.push(line);
  const supervisor = new Supervisor(specs, { dataDir, env: { JOURNAL: journal }, print, ...deadlines });
  toClose.push(() => supervisor.stop().then(() => claim.release()));
  const read = (path: string) => readFileSync(join(dataDir, path), 'utf8');
  return { supervisor, dataDir, journal, printed, read, pid: (name: string) => Number(read(`run/${name}.pid`)) };
}

describe('the supervisor', () => {
  it('starts in order, keeps pids and logs, and stops in reverse', async () => {
    const { supervisor, read, pid, dataDir, printed } = supervise({ b: 'fine', a: 'fine' });
    await supervisor.start();
    const pids = [pid('a'), pid('b')];
    expect(pids.map(isRunning)).toEqual([true, true]);
    await supervisor.stop();
    expect(pids.map(isRunning)).toEqual([false, false]);
    expect(read('journal')).toBe('a started\nb started\nb stopping\na stopping\n');
    expect([read('logs/a.log'), existsSync(join(dataDir, 'run/a.pid')), printed]).toEqual([
      'a says hello\n',
      false,
      [],
    ]);
  });

  it('restarts a process that dies, backing off while it keeps dying', async () => {
    const { supervisor, pid, printed, journal, read } = supervise({ a: 'fine' });
    await supervisor.start();
    writeFileSync(`${journal}.broken`, '');
    process.kill(pid('a'), 'SIGKILL');
    await waitFor('three deaths', () => printed.length >= 3);
    rmSync(`${journal}.broken`);
    await waitFor('a second start', () => read('journal') === 'a started\na started\n');
    expect(isRunning(pid('a'))).toBe(true);
    expect(printed.slice(0, 3)).toEqual([
      'a stopped (killed by SIGKILL); restarting it in 100 ms',
      'a stopped (exit status 3); restarting it in 200 ms',
      'a stopped (exit status 3); restarting it in 400 ms',
    ]);
  });

  it('gives the cause when a process cannot start, though something answers on its port', async () => {
    const { supervisor, dataDir } = supervise({ a: 'refused', b: 'fine' });
    await expect(supervisor.start()).rejects.toThrow(/^a could not start: its port is taken\nIts log is .*a\.log$/);
    expect(existsSync(join(dataDir, 'run/b.pid'))).toBe(false);
  });

  it.each([
    ['silent', /still starting/],
    ['unready', /warming up/],
  ])('gives up on a process that stays %s', async (behaviour, cause) => {
    await expect(supervise({ a: behaviour }, { startDeadline: 3000 }).supervisor.start()).rejects.toThrow(cause);
  });

  it('kills a process that ignores SIGINT, and restarts none that ends meanwhile', async () => {
    const { supervisor, pid, printed } = supervise({ a: 'fine', b: 'stubborn' }, { stopDeadline: 500 });
    await supervisor.start();
    const stubborn = pid('b');
    process.kill(pid('a'), 'SIGTERM');
    await supervisor.stop();
    expect([isRunning(stubborn), printed]).toEqual([false, []]);
  });

  it('lets one supervisor at a time have a data folder', () => {
    const dataDir = newFolder();
    const claim = claimDataFolder(dataDir);
    expect(() => claimDataFolder(dataDir)).toThrow(`Another "sidetone up" (pid ${process.pid})`);
    claim.release();
    claimDataFolder(dataDir).release();
  });
});

describe('a log file', () => {
  it('keeps two generations, cut at the end of a line', () => {
    const path = join(newFolder(), 'a.log');
    const log = new LogFile(path, () => undefined, 8);
    for (const chunk of ['one\ntwo\nthr', 'ee\nfour\nfi', 've\n']) log.write(Buffer.from(chunk));
    log.close();
    expect([`${path}.1`, path].map((file) => readFileSync(file, 'utf8'))).toEqual(['three\nfour\n', 'five\n']);
  });

  it('warns once when it cannot be written', () => {
    const warnings: string[] = [];
    const log = new LogFile(newFolder(), (warning) => warnings.push(warning));
    for (const line of ['a\n', 'b\n']) log.write(Buffer.from(line));
    expect(warnings).toEqual([expect.stringContaining('EISDIR')]);
  });
});
