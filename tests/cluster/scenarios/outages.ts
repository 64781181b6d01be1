import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from '@jest/globals';
import { SPOOL_BYTES } from '../../support/cluster/cluster.js';
import { waitFor } from '../../support/wait-for.js';
import { briefCall, cancelledCall, each, expectOutcome, holdResumeAndEnd } from '../sipp/plans.js';
import { place, stream, withChannels } from '../sipp/plans.js';
import { expectDownloadsToOutlast, expectNewCallToDownload } from './handsets.js';
import { anchorsOf } from './peer-loss.js';
import { report, subscriberPath, USERS, type Site } from './site.js';

const KAFKA_OUTAGE = 60_000;
const PROFILE = { dataChannel: { allowed: true } };

export function outagesOfStores(site: Site): void {
  const { cluster } = site;
  const spools = () => Promise.all(cluster.all('tas').map((pod) => pod.metric('event_log_spooled_bytes')));

  site.scenario('of Kafka for 60 s, and of PostgreSQL: calls go on, and no event is lost', async (load) => {
    const [tasPods, dcsfPods] = [cluster.all('tas'), cluster.all('dcsf')];
    const application = /"appId":"([^"]+)"/.exec((await dcsfPods[0].request('GET', '/v1/applications')).text)![1];
    const write = () =>
      Promise.all([
        ...tasPods.map((pod) => pod.request('PUT', subscriberPath(USERS[0]), PROFILE)),
        ...dcsfPods.map((pod) => pod.request('PATCH', `/v1/applications/${application}`, { subscribers: null })),
      ]);
    const old = await place(load, 120, USERS, withChannels);
    const brief = stream(load, 8, USERS, briefCall);
    const cancelled = stream(load, 2, USERS, cancelledCall);

    await cluster.kafka.stop();
    const stoppedAt = Date.now();
    const until = (time: number) => sleep(Math.max(0, stoppedAt + time - Date.now()));
    await each(old.slice(0, 40), holdResumeAndEnd);
    const spanning = await place(load, 40, USERS, withChannels);
    await expectNewCallToDownload(cluster);
    await until(20_000);
    const early = await spools();

    await expectDownloadsToOutlast(cluster, 10, () => cluster.postgres.stop());
    const refusal = { status: 503, text: expect.stringMatching(/database/i) };
    expect(await write()).toEqual([refusal, refusal, refusal, refusal]);
    await each(old.slice(40, 80), holdResumeAndEnd);

    await until(KAFKA_OUTAGE);
    const late = await spools();
    report(`Spools of the TAS pods after 60 s, with ${load.calls.length} calls: ${late.join(' and ')} bytes.`);
    for (const [index, pod] of tasPods.entries()) {
      expect(late[index]).toBeGreaterThan(early[index]);
      expect(pod.bytesOnDisk).toBeGreaterThanOrEqual(late[index]);
      expect(pod.bytesOnDisk).toBeLessThan(SPOOL_BYTES);
    }
    await cluster.kafka.start();
    const backAt = Date.now();
    await waitFor('the spools to empty', async () => (await spools()).every((bytes) => bytes === 0), 60_000);
    report(`They were empty ${Date.now() - backAt} ms after Kafka was back.`);

    const fromCache = await place(load, 40, USERS, withChannels);
    expect(await write()).toEqual([refusal, refusal, refusal, refusal]);
    await cluster.postgres.start();
    await waitFor('writes to be taken', async () => (await write()).every(({ status }) => status === 200));
    await cluster.balanced();

    await each([...old.slice(80), ...spanning, ...fromCache], holdResumeAndEnd);
    const calls = [...old, ...spanning, ...fromCache, ...(await brief.stop())];
    expectOutcome(calls, /^completed$/);
    expectOutcome(await cancelled.stop(), /^cancelled$/);
    const offered = calls.filter(({ seen }) => seen[0].text.includes('m=application'));
    const anchored = Array(4).fill(expect.stringMatching(/^127\.0\.0\.3/));
    expect(offered.map(anchorsOf)).toEqual(offered.map(() => anchored));

    await cluster.idle();
    const replay = await cluster.spawn('replay', spanning[0].id, '--verify').ended;
    expect(replay).toMatchObject({ code: 0, stdout: expect.stringMatching(/BYE[^]*decisions are the same/) });
  });
}
