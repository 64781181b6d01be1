import { once } from 'node:events';
import { connect } from 'node:http2';
import { describe, expect, it } from '@jest/globals';
import { dc2 } from '@sidetone/contracts';
import { createLogger, explain, RealTimeScheduler } from '@sidetone/platform';
import { cleanups } from '../../../tests/support/cleanup.js';
import { waitFor } from '../../../tests/support/wait-for.js';
import { MAX_IN_FLIGHT, MAX_ITEM_BYTES, RpcClient, RpcProblem, serveRpc } from '../src/index.js';

const definition = dc2.MediaResourceManagementServiceDefinition;
const logger = createLogger('test', 'silent');
const LONG = 30_000;
const toClose = cleanups();

const ask = (id: string): dc2.Dc2Request => ({ call: undefined, operation: { $case: 'deleteContext', value: id } });
const echo = (id: string): dc2.Dc2Response => ({ outcome: { $case: 'claimed', value: { unknownIds: [id] } } });
const answered = (id: string) => ({ ok: true, response: echo(id) });
const unavailable = { ok: false, failure: 'unavailable' };
const problem = (value: object) => ({ ok: true, response: { outcome: { $case: 'problem', value } } });

type Handle = (id: string) => dc2.Dc2Response | Promise<dc2.Dc2Response>;

async function serve(handle: Handle, port = 0) {
  const server = await serveRpc(definition, {
    listen: '127.0.0.1',
    port,
    logger,
    handle: ({ operation }) => handle(operation?.value as string),
  });
  toClose.push(() => server.close());
  return server;
}

function clientOf(port: number, options = {}) {
  const scheduler = new RealTimeScheduler(logger);
  const client = new RpcClient(definition, { address: { host: '127.0.0.1', port }, scheduler, logger, ...options });
  toClose.push(() => (client.close(), scheduler.stop()));
  return client;
}

async function pair(handle: Handle, options = {}) {
  const server = await serve(handle);
  const client = clientOf(server.port, options);
  await waitFor('the connection', () => client.connected);
  return { server, client };
}

/** A handler that holds requests until told. */
function holding() {
  const gate = Promise.withResolvers<undefined>();
  const seen: string[] = [];
  const handle = (id: string) => (seen.push(id), id === 'quick' ? echo(id) : gate.promise.then(() => echo(id)));
  return { seen, handle, release: () => gate.resolve(undefined) };
}

describe('requests over one stream', () => {
  it('starts handlers in the order sent, across frames and back-pressure', async () => {
    const seen: string[] = [];
    const { client } = await pair((id) => (seen.push(id), echo(id)));
    const ids = Array.from({ length: MAX_IN_FLIGHT }, (_, n) => String(n).padEnd(2000));
    expect(await Promise.all(ids.map((id) => client.request(ask(id), LONG)))).toEqual(ids.map(answered));
    expect(seen).toEqual(ids);
  });

  it('times a request out without holding up others, and ignores its late answer', async () => {
    const { handle, release } = holding();
    const { client } = await pair(handle);
    const slow = client.request(ask('slow'), 30);
    expect(await client.request(ask('quick'), LONG)).toEqual(answered('quick'));
    expect(await slow).toMatchObject({ ok: false, failure: 'timeout' });
    release();
    expect(await client.request(ask('next'), LONG)).toEqual(answered('next'));
  });

  it('refuses requests beyond the in-flight limit', async () => {
    const { client } = await pair(echo, { maxInFlight: 2 });
    const results = await Promise.all(['a', 'b', 'c'].map((id) => client.request(ask(id), LONG)));
    expect(results).toMatchObject([answered('a'), answered('b'), unavailable]);
    expect(await client.request(ask('d'), LONG)).toEqual(answered('d'));
  });

  it('fails only the item that throws or is too large', async () => {
    const huge = 'x'.repeat(MAX_ITEM_BYTES);
    const { client } = await pair((id) => {
      if (id === 'full') throw new RpcProblem(503, 'INSUFFICIENT_RESOURCES', 'no room');
      return id === 'bug' ? Promise.reject(new Error('planted')) : echo(id === 'grow' ? huge : id);
    });
    expect(
      await Promise.all(['full', 'bug', 'grow', huge, 'ok'].map((id) => client.request(ask(id), LONG))),
    ).toMatchObject([
      problem({ status: 503, cause: 'INSUFFICIENT_RESOURCES', detail: 'no room' }),
      problem({ status: 500, cause: 'SYSTEM_FAILURE', detail: 'planted' }),
      problem({ status: 500, detail: expect.stringContaining('1 MiB') }),
      unavailable,
      answered('ok'),
    ]);
  });

  it('fails at once while the peer is away, and reconnects by itself', async () => {
    const changes: boolean[] = [];
    const { server, client } = await pair(holding().handle, { onConnectionChange: (up: boolean) => changes.push(up) });
    const stranded = client.request(ask('never'), LONG);
    await client.request(ask('quick'), LONG);
    await server.close();
    expect(await stranded).toMatchObject(unavailable);
    expect(await Promise.race([client.request(ask('a'), LONG), Promise.resolve('waited')])).toMatchObject(unavailable);

    await serve(echo, server.port);
    await waitFor('the reconnection', () => client.connected);
    expect(await client.request(ask('b'), LONG)).toEqual(answered('b'));
    expect(changes).toEqual([true, false, true]);
  });

  it('answers what it has begun before it closes', async () => {
    const { handle, release, seen } = holding();
    const { server, client } = await pair(handle);
    const begun = client.request(ask('begun'), LONG);
    await waitFor('the request', () => seen.length);
    const closed = server.close();
    release();
    expect(await begun).toEqual(answered('begun'));
    await closed;
  });

  it('fails what is in flight when the client closes', async () => {
    const { client } = await pair(holding().handle);
    const pending = client.request(ask('a'), LONG);
    client.close();
    expect([await pending, client.connected]).toMatchObject([unavailable, false]);
  });

  it('ends a stream that sends junk, and serves the others', async () => {
    const { server, client } = await pair(echo);
    const session = connect(`http://127.0.0.1:${server.port}`);
    toClose.push(() => session.destroy());
    const path = `/${definition.fullName}/Exchange`;
    const stream = session.request({ ':method': 'POST', ':path': path, 'content-type': 'application/grpc' }).resume();
    stream.write(Buffer.from([0, 0, 0, 0, 2, 0x0a, 0xff]));
    expect((await once(stream, 'trailers'))[0]).toMatchObject({ 'grpc-status': '3' });
    expect(await client.request(ask('a'), LONG)).toEqual(answered('a'));
  });

  it('explains a port that is taken', async () => {
    const { port } = await serve(echo);
    expect(await serve(echo, port).catch(explain)).toMatch(new RegExp(`^127.0.0.1:${port} is already in use`));
  });
});
