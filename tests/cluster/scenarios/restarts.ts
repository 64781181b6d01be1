import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from '@jest/globals';
import { SIDES, type Call } from '../sipp/call.js';
import type { Load } from '../sipp/load.js';
import { briefCall, cancelledCall, each, expectOutcome, holdResumeAndEnd } from '../sipp/plans.js';
import { place, stream, withChannels } from '../sipp/plans.js';
import { expectNewCallToDownload } from './handsets.js';
import { anchorsOf } from './peer-loss.js';
import { report, USERS, type Site } from './site.js';

async function answerOrCancel(ringing: readonly Call[]): Promise<void> {
  const answered = ringing.filter((_, index) => index % 2 === 0);
  const cancelled = ringing.filter((_, index) => index % 2 === 1);
  await Promise.all([
    each(answered, (call, index) => call.answer().then(() => call.hangUp(SIDES[index % 2]))),
    each(cancelled, (call) => call.cancel()),
  ]);
  expectOutcome(answered, /^completed$/);
  expectOutcome(cancelled, /^cancelled$/);
}

export function restartsAndScaling(site: Site): void {
  const { cluster } = site;

  /** Calls that last through all of `work`, and new ones that ring, are answered or are cancelled, on UDP and TCP. */
  async function expectNoFailedCall(udp: Load, work: () => Promise<void>): Promise<void> {
    const loads = [udp, await site.load('tcp')];
    const lasting = (await Promise.all(loads.map((load) => place(load, 47, USERS, withChannels)))).flat();
    const brief = loads.map((load) => stream(load, 4, USERS, briefCall));
    const cancelled = loads.map((load) => stream(load, 2, USERS, cancelledCall));
    await sleep(1000);
    await work();
    await expectNewCallToDownload(cluster);
    const [completing, cancelling] = await Promise.all(
      [brief, cancelled].map(async (streams) => (await Promise.all(streams.map((one) => one.stop()))).flat()),
    );
    expectOutcome(completing, /^completed$/);
    expectOutcome(cancelling, /^cancelled$/);

    const hosts = cluster.all('mf').map(({ host }) => host);
    await each(lasting, (call) => call.until('the last ACK', () => call.isSettled()));
    for (const call of lasting)
      expect(anchorsOf(call).map((host) => hosts.includes(host))).toEqual(Array(4).fill(true));
    await each(lasting, holdResumeAndEnd);
    expectOutcome(lasting, /^completed$/);
    report(`${lasting.length + completing.length + cancelling.length} calls, of which none failed.`);
  }

  site.scenario('a rolling restart of everything fails no call', (load) =>
    expectNoFailedCall(load, async () => {
      const before = cluster.pods.filter(({ service, running }) => running && service !== 'lab');
      // As after one upgrade of the chart: the three services roll side by side.
      const roll = async (service: 'dcsf' | 'mf') => {
        for (const pod of cluster.all(service)) await cluster.replace(pod);
      };
      const rollTas = async () => {
        for (const pod of cluster.all('tas')) {
          // They ring from before the successor comes until a pod that had nothing to wait for would be gone.
          const ringing = await place(load, USERS.length, USERS, (call) => call.dial(true));
          const successor = await cluster.add('tas');
          await cluster.balanced();
          // Those whose partition has already moved on must be enough to keep the pod.
          const itsUsers = await site.usersByPod(load).then((usersAt) => usersAt(successor));
          const moved = ringing.filter(({ user }) => itsUsers.includes(user));
          await answerOrCancel(ringing.filter((call) => !moved.includes(call)));
          await Promise.all([pod.drain(), sleep(4000).then(() => answerOrCancel(moved))]);
        }
      };
      await Promise.all([rollTas(), roll('dcsf'), roll('mf')]);
      await cluster.balanced();
      expect(before.map(({ running }) => running)).toEqual(Array(6).fill(false));
    }),
  );

  site.scenario('scaling the TAS from 1 to 3 to 1 fails no call', async (load) => {
    await cluster.all('tas')[0].drain();
    await cluster.balanced();
    await expectNoFailedCall(load, async () => {
      // These ring through the first change of owners, and those further down through the second.
      const ringing = await place(load, 24, USERS, (call) => call.dial(true));
      await Promise.all([cluster.add('tas'), cluster.add('tas')]);
      await cluster.balanced();
      await answerOrCancel(ringing);
      const later = await place(load, 47, USERS, (call) => call.dial(true));
      expect(new Set(later.map(({ pod }) => pod)).size).toBe(3);

      const leaving = cluster.all('tas').slice(0, 2);
      await Promise.all([...leaving.map((pod) => pod.drain()), cluster.balanced().then(() => answerOrCancel(later))]);
    });
  });
}
