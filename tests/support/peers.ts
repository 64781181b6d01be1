import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { UserError } from '@sidetone/platform';
import { isListening } from './ports.js';
import { Program } from './program.js';
import { waitFor } from './wait-for.js';

const DEBIAN_PACKAGES = { sipp: 'sip-tester', kamailio: 'kamailio' };

export type PeerName = keyof typeof DEBIAN_PACKAGES;

/** Also looks in sbin, which Debian leaves out of an ordinary user's PATH. */
export function pathOf(name: PeerName): string {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/local/sbin', '/usr/sbin'];
  const path = folders.map((folder) => join(folder, name)).find(existsSync);
  if (path) return path;
  throw new UserError(`${name} is not installed. On Debian or Ubuntu: apt install ${DEBIAN_PACKAGES[name]}`);
}

/** Starts SIPp or Kamailio in `folder`, and resolves once it listens. */
export async function startPeer(
  name: PeerName,
  args: readonly string[],
  { folder, port, transport = 'udp' }: { folder: string; port: number; transport?: 'udp' | 'tcp' },
): Promise<Program> {
  const program = new Program(pathOf(name), args, { cwd: folder });
  try {
    await waitFor(`${name} to listen`, () => isListening(transport, port) || program.child.exitCode !== null);
    if (program.child.exitCode !== null) throw new Error(`${name} did not start:\n${(await program.ended).stderr}`);
    return program;
  } catch (error) {
    await program.stop();
    throw error;
  }
}
