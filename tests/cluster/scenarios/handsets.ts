// Calls of the built-in handset through the lab, which download over real DTLS and SCTP.
import { expect } from '@jest/globals';
import type { Cluster } from '../../support/cluster/cluster.js';
import type { Program } from '../../support/program.js';

/** On both streams of both handsets. */
const DOWNLOADS = 4;
const AGAIN = 'Downloading again';
const PATIENCE = 60_000;

async function expectRounds(call: Program, rounds: number): Promise<void> {
  const { code, stdout, stderr } = await call.ended;
  const downloads = stdout.split(AGAIN).map((part) => part.match(/ downloaded \S+ on stream /g)?.length);
  if (code === 0 && downloads.length === rounds && downloads.every((count) => count === DOWNLOADS)) return;
  throw new Error(`The handsets did not download all, and exited with ${code}:\n${stdout}${stderr}`);
}

export const expectNewCallToDownload = (cluster: Cluster): Promise<void> =>
  expectRounds(cluster.spawn('call', 'carol', 'dave'), 1);

/** `fault` happens in a call that has downloaded. It must be over within the talk time, when the call downloads again. */
export async function expectDownloadsToOutlast(
  cluster: Cluster,
  talkSeconds: number,
  fault: () => Promise<unknown>,
): Promise<void> {
  const call = cluster.spawn('call', 'alice', 'bob', '--talk', String(talkSeconds), '--download-again');
  await call.prints(new RegExp(`(?: downloaded [^]*){${DOWNLOADS}}`), PATIENCE);
  await fault();
  expect(call.stdout).not.toContain(AGAIN);
  await expectRounds(call, 2);
}
