import { expect } from '@jest/globals';
import type { Pod } from '../../support/cluster/pod.js';
import { SIDES, type Call } from '../sipp/call.js';
import { briefCall, each, expectOutcome, holdResumeAndEnd, place, stream, withChannels } from '../sipp/plans.js';
import { expectDownloadsToOutlast, expectNewCallToDownload } from './handsets.js';
import { report, USERS, type Site } from './site.js';

const REANCHORING = 10_000;
const CLOSED = 'port 0';

/** Where each data channel line leads, at the caller and then at the callee. */
export function anchorsOf(call: Call): string[] {
  const lines = SIDES.flatMap((side) =>
    call
      .sdpAt(side)
      .split(/^m=application /m)
      .slice(1),
  );
  return lines.map((line) => (line.startsWith('0 ') ? CLOSED : (/^c=IN IP4 (\S+)/m.exec(line)?.[1] ?? 'nowhere')));
}

/** The session's address and the audio description, as each side last got them. */
const voiceOf = (call: Call): string[] => SIDES.map((side) => /^c=[^]*?(?=^m=application)/m.exec(call.sdpAt(side))![0]);

/** After `fault`, all the lines of the calls at `from` lead to `to` within 10 s, and their voice is as it was. */
async function expectMove(
  calls: readonly Call[],
  from: Pod,
  to: string,
  fault: () => Promise<unknown>,
): Promise<string> {
  const moving = calls.filter((call) => anchorsOf(call).includes(from.host));
  const staying = calls.filter((call) => !moving.includes(call));
  const state = () => ({ voice: calls.map(voiceOf), messagesOfOthers: staying.map(({ seen }) => seen.length) });
  expect(moving.length).toBeGreaterThan(0);
  const [before, began] = [state(), Date.now()];
  const hasMoved = (call: Call) => anchorsOf(call).join() === Array(4).fill(to).join() && call.isSettled();
  const moved = Promise.all(moving.map((call) => call.until(`its lines to be at ${to}`, () => hasMoved(call))));
  const [took] = await Promise.all([moved.then(() => Date.now() - began), fault()]);
  expect(took).toBeLessThanOrEqual(REANCHORING);
  expect(state()).toEqual(before);
  return `${moving.length} calls in ${took} ms`;
}

export function lossOfPeers(site: Site): void {
  const { cluster } = site;

  site.scenario('no voice call is lost, downloads work again, and without an MF the channels close', async (load) => {
    const calls = await place(load, 100, USERS, withChannels);
    const traffic = stream(load, 5, USERS, briefCall);

    await expectDownloadsToOutlast(cluster, 3, () => cluster.all('dcsf')[0].kill());
    await expectNewCallToDownload(cluster);

    await expectDownloadsToOutlast(cluster, REANCHORING / 1000 + 2, async () => {
      // Only the handsets make associations, so this is an MF that their call depends on.
      const [first, second] = cluster.all('mf');
      const [victim, survivor] = (await first.metric('mf_associations')) > 0 ? [first, second] : [second, first];
      report(`Re-anchored after a kill: ${await expectMove(calls, victim, survivor.host, () => victim.kill())}.`);
    });
    const [draining] = cluster.all('mf');
    const [last] = await Promise.all([cluster.add('mf'), expectNewCallToDownload(cluster)]);

    report(`Moved on SIGTERM: ${await expectMove(calls, draining, last.host, () => draining.drain())}.`);
    expect(await last.metric('mf_contexts')).toBeGreaterThanOrEqual(calls.length);

    report(`Closed with no MF left: ${await expectMove(calls, last, CLOSED, () => last.kill())}.`);
    await each(calls, holdResumeAndEnd);
    expectOutcome([...calls, ...(await traffic.stop())], /^completed$/);
  });
}
