import { setTimeout as sleep } from 'node:timers/promises';
import { createRequest, header, responseTo } from '@sidetone/sip';
import { TimerQueue } from '@sidetone/timers';
import { newCallKey, refusalTag } from '../../src/calls/call-key.js';
import { Router } from '../../src/cluster/router.js';
import { MAX_WAIT, MAX_WAITING } from '../../src/cluster/waiting-room.js';

const HOP = { transport: 'UDP', address: '10.0.0.2', port: 5060 };
const tagOf = (partition) => `${newCallKey(1.8e12, '0123abcd', partition)}.0f`;

function request(method, { toTag, fromTag = 'theirs' } = {}) {
  const fields = {
    Via: 'SIP/2.0/UDP h;branch=z9hG4bK1',
    From: `<sip:a@b>;tag=${fromTag}`,
    To: `<sip:c@d>${toTag ? `;tag=${toTag}` : ''}`,
    'Call-ID': '1',
    CSeq: `1 ${method}`,
  };
  return createRequest(
    method,
    'sip:c@d',
    Object.entries(fields).map(([name, value]) => header(name, value)),
  );
}

/** Pod A serves partition 0, and B has partition 1, to which every INVITE belongs. */
function pod() {
  const clock = new TimerQueue();
  const went = [];
  const world = { healthy: true, answer: { value: true }, served: [0] };
  const partition = { isOpen: true, knows: () => false, take: () => went.push('here') };
  const router = new Router({
    scheduler: clock,
    count: 2,
    partitionOfInvite: () => 1,
    answerHere: () => went.push('no call'),
    owners: {
      served: [partition],
      servedAt: (at) => (world.served.includes(at) ? partition : undefined),
      ownerOf: (at) => (world.served.includes(at) ? 'A' : 'B'),
    },
    pods: {
      self: 'A',
      isHealthy: (address) => address === 'B' && world.healthy,
      ask: async (_, { $case }) => went.push($case) && world.answer,
    },
  });
  const route = (message, hops = 0) =>
    router.route({ message, arrival: { remote: HOP, local: HOP }, hops }) || went.push('no partition');
  return { router, route, went, world, clock, partition };
}

it.each([
  ['an initial INVITE by its served user', request('INVITE'), 'forward'],
  ['a request by our To tag', request('BYE', { toTag: tagOf(0) }), 'here'],
  ['a response by our From tag', responseTo(request('BYE', { fromTag: tagOf(1) }), 200), 'forward'],
  ['the ACK of a refusal by its tag', request('ACK', { toTag: refusalTag('0123abcd', 1) }), 'forward'],
  ['a tag from a log without partitions to the first', request('BYE', { toTag: '0mxv5ja613f9233d1.0f' }), 'here'],
  ['a foreign tag nowhere', request('BYE', { toTag: 'foreign' }), 'no partition'],
  ['a partition that does not exist nowhere', request('BYE', { toTag: tagOf(2) }), 'no partition'],
  ['REGISTER nowhere', request('REGISTER'), 'no partition'],
])('routes %s', (_, message, where) => {
  const { route, went } = pod();
  route(message);
  expect(went).toEqual([where]);
});

it('holds what it could not forward until the partition has an owner again', async () => {
  const { router, route, went, world } = pod();
  world.answer = undefined;
  route(request('INVITE'));
  await sleep(0);
  world.healthy = false;
  route(request('INVITE'));
  world.served.push(1);
  router.retry();
  expect([went, router.isBusy]).toEqual([['forward', 'here', 'here'], false]);
});

it('holds a message that two pods pass back and forth, until they agree on its owner', () => {
  const { router, route, went } = pod();
  route(request('BYE', { toTag: tagOf(1) }), 3);
  expect(went).toEqual([]);
  router.retry();
  expect([went, router.waiting.dropped]).toEqual([['forward'], 0]);
});

it('drops a message on whose owner the pods never agree', () => {
  const { router, route, went } = pod();
  route(request('BYE', { toTag: tagOf(1) }), 40);
  router.retry();
  expect([went, router.waiting.dropped]).toEqual([[], 1]);
});

it('drops what is past the limit, or has waited too long', () => {
  const { router, route, world, clock } = pod();
  const invite = request('INVITE');
  world.healthy = false;
  for (let count = 0; count <= MAX_WAITING; count++) route(invite);
  expect([router.waiting.size, router.waiting.dropped]).toEqual([MAX_WAITING, 1]);
  clock.advanceBy(MAX_WAIT - 1);
  router.retry();
  clock.advanceBy(1);
  router.retry();
  expect(router.waiting.size).toBe(0);
});

it.each([
  [true, []],
  [false, ['no call']],
])('offers a CANCEL again until the other pod says whether it has the INVITE: %s', async (value, outcome) => {
  const { route, went, world, clock } = pod();
  world.answer = undefined;
  route(request('CANCEL'));
  await sleep(0);
  world.answer = { value };
  clock.advanceBy(250);
  await sleep(0);
  expect(went).toEqual(['offerCancel', 'offerCancel', ...outcome]);
});

it('does not refuse a CANCEL while it is unsure of a partition that may have the INVITE', async () => {
  const { route, went, world, clock, partition } = pod();
  world.answer = { value: false };
  partition.isOpen = false;
  route(request('CANCEL'));
  await sleep(0);
  Object.assign(partition, { isOpen: true, knows: () => true });
  clock.advanceBy(250);
  await sleep(0);
  expect(went).toEqual(['offerCancel', 'offerCancel', 'here']);
});
