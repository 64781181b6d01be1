import { accessSync, constants, existsSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { openEventReader } from '@sidetone/event-log';
import { packageRoot, UserError } from '@sidetone/platform';
import { startPeer } from '../../tests/support/peers.js';
import { freePort } from '../../tests/support/ports.js';
import { startStack, waitFor, type Stack } from '../../tests/support/stack.js';

export const benchFile = (name: string): string => join(packageRoot, 'tools', 'bench', name);

export interface Server extends AsyncDisposable {
  readonly name: string;
  readonly port: number;
  /** The processes whose CPU counts, with their descendants. */
  readonly pids: readonly number[];
}

export interface Sidetone extends Server {
  profile(during: () => Promise<unknown>): Promise<void>;
  /** Stops the services, and says how many of these calls the log holds whole. */
  countLogged(callIds: readonly string[]): Promise<number>;
}

export async function startKamailio(folder: string): Promise<Server> {
  const port = await freePort();
  const args = [
    '-DD',
    '-E',
    '-m',
    '1024',
    '-f',
    benchFile('kamailio.cfg'),
    '-l',
    `udp:127.0.0.1:${port}`,
    '-Y',
    folder,
  ];
  const program = await startPeer('kamailio', args, { folder, port });
  const pids = [Number(program.child.pid)];
  return { name: 'Kamailio', port, pids, [Symbol.asyncDispose]: async () => void (await program.stop()) };
}

async function provision(stack: Stack, users: readonly string[]): Promise<void> {
  const subscribers = users.map((user) => ({
    identity: `sip:${user}@ims.example.org`,
    dataChannel: { allowed: true },
  }));
  const response = await stack.fetch('tas', '/v1/subscribers', {
    method: 'PUT',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ subscribers }),
  });
  if (!response.ok) throw new Error(`Provisioning gave ${response.status}: ${await response.text()}`);
}

/** A call is whole if its records have no gap, and hold both its answer and its end. */
async function countWhole(stack: Stack, callIds: readonly string[]): Promise<number> {
  const wanted = new Set(callIds);
  const open = new Map<string, { callId: string; next: number; answered: boolean }>();
  const reader = await openEventReader(stack);
  for await (const { records } of reader.follow({ writers: ['tas'] })) {
    for (const { callKey, sequence, lookupKeys, callEvents } of records) {
      const callId = sequence === 0 ? lookupKeys.find((key) => wanted.has(key)) : undefined;
      if (callId !== undefined) open.set(callKey, { callId, next: 0, answered: false });
      const call = open.get(callKey);
      if (call?.next !== sequence) continue;
      call.next++;
      for (const { fact } of callEvents) {
        if (fact?.$case === 'callAnswered') call.answered = true;
        if (fact?.$case === 'callEnded' && call.answered) wanted.delete(call.callId);
      }
    }
  }
  await reader.close();
  return callIds.length - wanted.size;
}

function assertWritable(file: string): void {
  try {
    accessSync(dirname(file), constants.W_OK);
  } catch {
    throw new UserError(`The profile cannot be written in ${dirname(file)}.`);
  }
}

/** `sidetone up` with its default settings. */
export async function startSidetone(users: readonly string[], profileFile = ''): Promise<Sidetone> {
  if (profileFile) assertWritable(profileFile);
  const profiler = { NODE_OPTIONS: `--import ${pathToFileURL(benchFile('profiler.js')).href}` };
  const stack = await startStack({ env: profileFile ? { ...profiler, BENCH_PROFILE: profileFile } : {} });
  try {
    await provision(stack, users);
  } catch (error) {
    await stack.stop();
    throw error;
  }
  return {
    name: 'Sidetone',
    port: stack.settings.tas.sip.port,
    pids: [stack.pid('tas'), stack.pid('dcsf'), stack.pid('mf')],
    async profile(during): Promise<void> {
      const part = `${profileFile}.part`;
      rmSync(part, { force: true });
      process.kill(stack.pid('tas'), 'SIGUSR2');
      await waitFor('the profiler to start', () => existsSync(part));
      await during();
      process.kill(stack.pid('tas'), 'SIGUSR2');
      await waitFor('the profile', () => !existsSync(part));
    },
    async countLogged(callIds): Promise<number> {
      await stack.up.stop();
      return countWhole(stack, callIds);
    },
    [Symbol.asyncDispose]: () => stack.stop(),
  };
}
