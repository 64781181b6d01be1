import { setTimeout as sleep } from 'node:timers/promises';
import { StaleEpochError } from '@sidetone/event-log';
import { Owners } from '../../src/cluster/owners.js';

/** Pod A, with one other. `steps` is what it did, in order. */
function pod({ other = 'healthy', take = () => undefined } = {}) {
  const steps = [];
  const world = { holds: true, handedOver: Promise.withResolvers(), published: Promise.withResolvers() };
  const pods = {
    self: 'A',
    addresses: ['B'],
    isHealthy: () => other === 'healthy',
    isMember: () => other !== 'expelled',
    ask: () => steps.push('asked B') && world.handedOver.promise,
  };
  const tenant = {
    handOver: async () => steps.push('handing over'),
    publish: () => world.published.promise,
    abandon: () => steps.push('abandoned'),
  };
  const owners = new Owners({
    pods,
    partitions: { count: 1, take: async (_, epoch) => steps.push(`fenced at ${epoch}`) && take() },
    logger: { error: () => steps.push('error') },
    holds: () => world.holds,
    prepare: async () => () => steps.push('serving') && tenant,
    onChange: () => undefined,
  });
  const learn = (owner, epoch) => owners.learn({ partition: 0, epoch, owner });
  return { owners, steps, world, learn };
}

async function serving() {
  const made = pod({ other: 'expelled' });
  await made.learn('A', 1);
  await sleep(0);
  expect(made.steps.splice(0)).toEqual(['fenced at 1', 'serving']);
  return made;
}

it('fences off a living owner only once that has published its records', async () => {
  const { steps, world, learn } = pod();
  await learn('A', 2);
  await sleep(0);
  expect(steps).toEqual(['asked B']);
  world.handedOver.resolve({ value: true });
  await sleep(0);
  expect(steps).toEqual(['asked B', 'fenced at 2', 'serving']);
});

it('does not serve a partition that went elsewhere while it was being taken', async () => {
  const { owners, steps, world, learn } = pod();
  await learn('A', 2);
  await learn('B', 3);
  world.handedOver.resolve({ value: true });
  await sleep(0);
  expect([steps, owners.ownerOf(0), owners.isTaking]).toEqual([['asked B'], 'B', false]);
});

it('does not serve with a stale epoch', async () => {
  const { owners, steps, learn } = pod({ other: 'expelled', take: () => Promise.reject(new StaleEpochError()) });
  await learn('A', 2);
  await sleep(0);
  expect([steps, owners.served]).toEqual([['fenced at 2'], []]);
});

it('keeps serving when told the same again, or something older', async () => {
  const { steps, learn } = await serving();
  await learn('A', 1);
  await learn('B', 0);
  expect(steps).toEqual([]);
});

it('answers a new owner once its records are published', async () => {
  const { owners, steps, world, learn } = await serving();
  void learn('B', 2).then(() => steps.push('answered'));
  await sleep(0);
  expect([steps, owners.served]).toEqual([['handing over'], []]);
  world.published.resolve();
  await sleep(0);
  expect(steps).toEqual(['handing over', 'answered']);
});

it('finishes nothing when it learns of a new owner after a freeze, but still publishes before it answers', async () => {
  const { steps, world, learn } = await serving();
  world.holds = false;
  const answered = learn('B', 2).then(() => steps.push('answered'));
  await sleep(0);
  expect(steps).toEqual(['abandoned']);
  world.published.resolve();
  await answered;
});

it('gives up everything when the group drops it, and recovers anew if it is assigned again', async () => {
  const { owners, steps, world, learn } = await serving();
  world.published.resolve();
  owners.abandonAll();
  expect(owners.own).toEqual([]);
  await learn('A', 2);
  await sleep(0);
  expect(steps).toEqual(['abandoned', 'fenced at 2', 'serving']);
});

it('takes nothing on once the process is stopping', async () => {
  const { owners, steps, learn } = pod({ other: 'expelled' });
  await owners.leaveAll();
  await learn('A', 1);
  await sleep(0);
  expect(steps).toEqual([]);
});
