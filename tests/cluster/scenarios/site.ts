import { expect, it } from '@jest/globals';
import type { Cluster } from '../../support/cluster/cluster.js';
import type { Pod } from '../../support/cluster/pod.js';
import type { Transport } from '../sipp/edge.js';
import { Load } from '../sipp/load.js';
import { voice } from '../sipp/plans.js';
import { Recordings } from './recordings.js';

const SCENARIO_TIMEOUT = 300_000;
const LOG_TAIL = 3000;

const uriOf = (name: string): string => `sip:${name}@ims.example.org`;

/** Enough to fall in every partition. All may use data channels. */
export const USERS: readonly string[] = Array.from({ length: 47 }, (_, index) => uriOf(`user${index}`));
const HANDSETS = ['alice', 'bob', 'carol', 'dave'].map(uriOf);

export const subscriberPath = (user: string): string => `/v1/subscribers/${encodeURIComponent(user)}`;

export function report(figure: string): void {
  process.stdout.write(`    ${figure}\n`);
}

/** A cluster with subscribers, and what is true of every scenario. */
export class Site {
  private readonly loads: Load[] = [];
  private recordings: Recordings | undefined;

  constructor(readonly cluster: Cluster) {}

  async open(): Promise<void> {
    const subscribers = [...USERS, ...HANDSETS].map((identity) => ({ identity, dataChannel: { allowed: true } }));
    const answer = await this.cluster.all('tas')[0]!.request('PUT', '/v1/subscribers', { subscribers });
    expect(answer).toMatchObject({ status: 200 });
    this.recordings = await Recordings.open(this.cluster.settings);
  }

  /**
   * A test that begins with two pods of each service. At its end SIPp has no failed call, no pod has crashed, all gauges
   * are 0, and each of its calls replays whole.
   */
  scenario(title: string, run: (load: Load) => Promise<void>): void {
    const whole = async () => {
      await this.cluster.restore();
      const pods = this.cluster.pods;
      const gone = pods.filter((pod) => !pod.running);
      try {
        await run(await this.load('udp'));
        for (const load of this.loads) await load.finish();
        await this.cluster.idle();
        expect(pods.filter((pod) => !pod.running && !pod.dismissed).map(({ log }) => log)).toEqual([]);
        await this.recordings!.expectWhole(this.loads.flatMap(({ calls }) => calls));
      } catch (error) {
        const present = pods.filter((pod) => !gone.includes(pod));
        for (const { service, host, log } of present) report(`The ${service} at ${host}:\n${log.slice(-LOG_TAIL)}`);
        // Calls that are left over would fail the later scenarios too.
        await this.closeLoads();
        await this.recordings!.close();
        await this.cluster.startAfresh();
        this.recordings = await Recordings.open(this.cluster.settings);
        throw error;
      } finally {
        await this.closeLoads();
      }
    };
    it(title, whole, SCENARIO_TIMEOUT);
  }

  /** A further pair of SIPp processes, until the scenario ends. */
  async load(transport: Transport): Promise<Load> {
    const load = await Load.start(this.cluster.sip.address, transport);
    this.loads.push(load);
    return load;
  }

  /** Finds out who serves whom, by a call of each user. */
  async usersByPod(load: Load): Promise<(pod: Pod) => string[]> {
    const calls = USERS.map((user) => load.call(user));
    for (const call of calls) await voice(call).then(() => call.hangUp('caller'));
    return ({ host }) => calls.filter(({ pod }) => pod === host).map(({ user }) => user);
  }

  async close(): Promise<void> {
    await this.closeLoads();
    await this.recordings?.close();
  }

  private async closeLoads(): Promise<void> {
    await Promise.all(this.loads.splice(0).map((load) => load.close()));
  }
}
