import { createLogger } from '@sidetone/platform';
import { dc2 } from '@sidetone/contracts';
import { TimerQueue } from '@sidetone/timers';
import { cleanups } from '../../../tests/support/cleanup.js';
import { waitFor } from '../../../tests/support/wait-for.js';
import { drainRpc, RpcPool, RpcProblem, serveRpc } from '../src/index.js';

const definition = dc2.MediaResourceManagementServiceDefinition;
const logger = createLogger('test', 'silent');
const DELETE = { operation: { $case: 'deleteContext', value: 'c' } };
const toClose = cleanups();

/** Without a status, it is of the release that knew none. While `gate` is set, it answers no status. */
async function serve(status, port = 0) {
  const peer = { status: status && { draining: false, ...status }, gate: undefined, asked: 0 };
  const handle = async ({ operation }) => {
    if (operation.$case !== 'status') return { outcome: { $case: 'deleted', value: {} } };
    peer.asked++;
    await peer.gate?.promise;
    if (!peer.status) throw new RpcProblem(400, 'MANDATORY_IE_MISSING', 'no operation');
    return { outcome: { $case: 'status', value: peer.status } };
  };
  const server = await serveRpc(definition, { listen: '127.0.0.1', port, logger, handle });
  toClose.push(() => (peer.gate?.resolve(), server.close()));
  return Object.assign(peer, { server, id: `127.0.0.1:${server.port}`, at: { host: '127.0.0.1', port: server.port } });
}

/** The sockets are real, and the pool's time passes only when the test says so. */
function poolOf(addresses, options = {}) {
  const [clock, changes] = [new TimerQueue(), []];
  const onChange = ({ healthy, draining }) => changes.push(healthy ? (draining ? 'draining' : 'healthy') : 'unhealthy');
  const pool = new RpcPool(definition, { addresses, scheduler: clock, logger, onChange, ...options });
  toClose.push(() => pool.close());
  const picks = (count) => Array.from({ length: count }, () => pool.pick());
  const until = (what, condition) => waitFor(what, () => condition() || void clock.advanceBy(50));
  return { pool, clock, changes, picks, until };
}

async function healthyPool(...peers) {
  const all = poolOf(peers.map(({ at }) => at));
  await waitFor('health', () => all.pool.peers.every(({ healthy }) => healthy));
  return all;
}

it('picks by share of capacity, and counts its picks until the next status', async () => {
  const [small, large] = [await serve({ load: 0, capacity: 10 }), await serve({ load: 25, capacity: 100 })];
  const { pool, picks, until } = await healthyPool(small, large);
  expect(pool.peers[1]).toEqual({ id: large.id, healthy: true, draining: false, load: 25, capacity: 100 });
  expect(picks(5)).toEqual([small.id, small.id, small.id, large.id, large.id]);
  small.status.load = 1;
  await until('the next status', () => pool.peers[0].load === 1);
  expect(pool.pick()).toBe(small.id);
});

it('picks a full peer only when all are full', async () => {
  const [none, full, free] = [
    await serve({ load: 0, capacity: 0 }),
    await serve({ load: 5, capacity: 5 }),
    await serve({ load: 98, capacity: 100 }),
  ];
  expect((await healthyPool(none, full, free)).picks(3)).toEqual([free.id, free.id, full.id]);
  expect((await healthyPool(none)).picks(1)).toEqual([none.id]);
});

it('lets a peer that knows no status take turns with the least loaded', async () => {
  const [old, current] = [await serve(), await serve({ load: 8, capacity: 10 })];
  const { picks } = await healthyPool(old, current);
  expect(picks(6)).toEqual([old.id, current.id, old.id, current.id, old.id, old.id]);
});

it('reports a peer that goes and comes back, and knows no other id', async () => {
  const peer = await serve({ load: 0, capacity: 1 });
  const { pool, changes, until } = await healthyPool(peer);
  expect(await pool.request('127.0.0.1:1', DELETE, 1000)).toMatchObject({ failure: 'unavailable' });
  await peer.server.close();
  await waitFor('the loss', () => changes.length === 2);
  expect(pool.pick()).toBeUndefined();
  await serve(peer.status, peer.at.port);
  await until('the return', () => pool.pick());
  expect(changes).toEqual(['healthy', 'unhealthy', 'healthy']);
});

it('takes a peer for frozen after 2 s without any answer, until it answers', async () => {
  const peer = await serve({ load: 0, capacity: 1 });
  const { pool, clock, changes } = await healthyPool(peer);
  peer.gate = Promise.withResolvers();
  clock.advanceBy(1000 + 1750);
  expect(await pool.request(peer.id, DELETE, 1000)).toMatchObject({ ok: true });
  clock.advanceBy(1999);
  expect(changes).toEqual(['healthy']);
  clock.advanceBy(1);
  expect([changes, pool.pick()]).toEqual([['healthy', 'unhealthy'], undefined]);
  peer.gate.resolve();
  await waitFor('the thaw', () => pool.pick());
  expect(peer.asked).toBe(2);
});

it('hears of a drain without asking, and the peer waits for its clients and its work', async () => {
  const peer = await serve({ load: 0, capacity: 1 });
  const { pool, changes } = await healthyPool(peer);
  const [scheduler, { signal }] = [new TimerQueue(), new AbortController()];
  const state = { busy: false, drained: false };
  const status = { ...peer.status, draining: true };
  void drainRpc(peer.server, { scheduler, signal, status, busy: () => state.busy }).then(() => (state.drained = true));
  const drainedAfter = async (time) => (scheduler.advanceBy(time), await new Promise(setImmediate), state.drained);
  await waitFor('the notice', () => changes.includes('draining'));
  expect([pool.pick(), peer.asked]).toEqual([undefined, 1]);
  expect(await pool.request(peer.id, DELETE, 1000)).toMatchObject({ ok: true });
  expect(await drainedAfter(1000)).toBe(false);
  state.busy = true;
  expect(await drainedAfter(5000)).toBe(false);
  state.busy = false;
  expect(await drainedAfter(50)).toBe(true);
});

it('follows a name, keeps its addresses while DNS fails, and keeps a dropped peer until it disconnects', async () => {
  const peer = await serve({ load: 0, capacity: 9 });
  const dns = { answer: undefined, lookups: 0 };
  const resolve = async () => (dns.lookups++, dns.answer ?? Promise.reject(new Error('SERVFAIL')));
  const { pool, until } = poolOf([{ host: 'mf.invalid', port: peer.at.port }], { resolve });
  const answers = async (answer) => {
    Object.assign(dns, { answer, lookups: 0 });
    await until('a look-up', () => dns.lookups > 0);
  };
  expect([pool.peers, pool.pick()]).toEqual([[], undefined]);
  await answers(['127.0.0.1', '127.0.0.1']);
  await waitFor('health', () => pool.pick());
  await answers(undefined);
  expect([pool.peers.length, pool.pick()]).toEqual([1, peer.id]);
  await answers([]);
  expect([pool.peers[0].healthy, pool.pick()]).toEqual([true, undefined]);
  expect(await pool.request(peer.id, DELETE, 1000)).toMatchObject({ ok: true });
  await peer.server.close();
  await until('it to be forgotten', () => pool.peers.length === 0);
});

it('leaves no timer and reports nothing once it is closed', async () => {
  const peer = await serve({ load: 0, capacity: 1 });
  const { pool, clock, changes } = poolOf([{ host: 'mf.invalid', port: peer.at.port }], {
    resolve: async () => ['127.0.0.1'],
  });
  await waitFor('health', () => pool.pick());
  pool.close();
  await waitFor('the server to notice', () => peer.server.clients === 0);
  expect([clock.size, changes, pool.pick()]).toEqual([0, ['healthy'], undefined]);
});
