import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { DtlsConnection } from '@sidetone/dtls';
import { HeldDatagrams, HOLD_LIMITS } from '../src/held-datagrams.js';
import { DtlsIdentity } from '../src/index.js';
import { bothConnected, endpoint, sdpOf, udpSocket, until } from './endpoints.js';

async function pair(options = {}, seenByA = {}) {
  const [a, b] = [await endpoint(options), await endpoint(options)];
  a.connect(sdpOf(b, seenByA), 'active');
  b.connect(sdpOf(a), 'passive');
  await bothConnected(a, b);
  return [a, b];
}

async function passes(from, to, stream = 0) {
  from.send(stream, 'ping');
  const [id, data] = await once(to, 'message');
  expect([id, Buffer.from(data).toString()]).toEqual([stream, 'ping']);
}

function inbox(end) {
  const messages = [];
  end.on('message', (_, data, isText) => messages.push(isText ? Buffer.from(data).toString() : Buffer.from(data)));
  return messages;
}

/** Stands between a client and `server`, and keeps what the client sends. While `gated`, the client hears nothing. */
async function relay(client, server) {
  const socket = await udpSocket();
  const seen = [];
  const toServer = (datagram) => socket.send(datagram, server.port, server.address);
  const path = { port: socket.address().port, seen, toServer, gated: false, blocked: 0 };
  socket.on('message', (datagram, source) => {
    if (source.port === server.port && path.gated) return path.blocked++;
    if (source.port === server.port) return socket.send(datagram, client.port, client.address);
    seen.push(datagram);
    toServer(datagram);
  });
  return path;
}

it('carries text, binary and empty messages', async () => {
  const [a, b] = await pair();
  const received = inbox(b);
  const messages = ['żółć', '', randomBytes(65536), Buffer.alloc(0)];
  for (const message of messages) a.send(0, message);
  await until(() => received.length === 4);
  expect(received).toEqual(messages);
});

it('works over IPv6, however the address is spelled, or says that the machine has none', async () => {
  const ends = await pair({ address: '::1' }, { address: '0:0:0:0:0:0:0:1' }).catch((error) => error);
  if (Array.isArray(ends)) await passes(ends[1], ends[0]);
  else expect(ends.code).toMatch(/EADDRNOTAVAIL|EAFNOSUPPORT/);
});

it.each([
  [1024, 1024],
  [undefined, 16384],
  [0, 16384],
])('splits a byte pipe for max-message-size %s', async (maxMessageSize, largest) => {
  const [a, b] = await pair({}, { maxMessageSize });
  const received = inbox(b);
  const bytes = randomBytes(300_000);
  expect(a.write(0, bytes)).toBe(false);
  await once(a, 'drain');
  await until(() => Buffer.concat(received).equals(bytes));
  expect(Math.max(...received.map((message) => message.length))).toBe(largest);
});

it('refuses a message that is too large for the peer, and a stream that is not open', async () => {
  const [a] = await pair({}, { maxMessageSize: 1024 });
  expect(() => a.send(0, new Uint8Array(1025))).toThrow('1024 bytes');
  expect(() => a.send(10, 'x')).toThrow('stream 10 is not open');
});

it('closes stream 38754 by reset from either end, and opens it again', async () => {
  const [a, b] = await pair();
  const closed = [];
  for (const end of [a, b]) end.on('streamClosed', (id) => closed.push([end === a ? 'a' : 'b', id]));
  for (const [closer, other] of [
    [a, b],
    [b, a],
  ]) {
    for (const end of [a, b]) end.openStream({ id: 38754 });
    await passes(closer, other, 38754);
    await passes(other, closer, 38754);
    closer.closeStream(38754);
    await once(other, 'streamClosed');
    expect(other.isOpen(38754)).toBe(false);
  }
  expect(closed).toEqual([
    ['b', 38754],
    ['a', 38754],
  ]);
});

it('uses a ClientHello that came before the answer, with no need of a second', async () => {
  const [a, b] = [await endpoint(), await endpoint()];
  const path = await relay(a, b);
  a.connect(sdpOf(b, { port: path.port }), 'active');
  await until(() => path.seen.length > 0);
  // Once this is counted, the ClientHello ahead of it has arrived.
  path.toServer(Buffer.from('junk'));
  await until(() => b.traffic.malformed === 1);
  b.connect(sdpOf(a, { port: path.port }), 'passive');
  expect(b.traffic.bytesSent).toBeGreaterThan(0);
  await bothConnected(a, b);
});

it('turns at once to a forked peer whose ClientHello came earlier from another address', async () => {
  const [first, server] = await pair();
  const second = await endpoint({ identity: await DtlsIdentity.create() });
  second.connect(sdpOf(server), 'active');
  await until(() => server.traffic.unknownSource > 0);
  const firstEnded = once(first, 'disconnected');
  server.disconnect();
  const sentBefore = server.traffic.bytesSent;
  server.connect(sdpOf(second), 'passive');
  expect(server.traffic.bytesSent).toBeGreaterThan(sentBefore);
  await bothConnected(second, server);
  await passes(second, server);
  expect((await firstEnded)[0]).toBe('peer-aborted');
});

it('stays up through a repeated ClientHello, a foreign one, and junk from any source', async () => {
  const [a, b] = [await endpoint(), await endpoint()];
  const path = await relay(a, b);
  b.connect(sdpOf(a, { port: path.port }), 'passive');
  a.connect(sdpOf(b, { port: path.port }), 'active');
  await bothConnected(a, b);
  const [hello] = path.seen;
  for (const datagram of [hello, Buffer.from(hello).fill(7, 27, 59), Buffer.alloc(0), Buffer.from('junk')]) {
    path.toServer(datagram);
  }
  (await udpSocket()).send(path.seen.at(-1), b.port, b.address);
  await until(() => b.traffic.malformed === 2 && b.traffic.unknownSource === 1);
  await passes(a, b);
  await passes(b, a);
});

it.each(['timed out', 'is unfinished'])('lets a client in after a first handshake that %s', async (fate) => {
  const a = await endpoint();
  const b = await endpoint({ handshakeTimeout: fate === 'timed out' ? 500 : 60_000 });
  const path = await relay(a, b);
  path.gated = true;
  b.on('disconnected', () => b.connect(sdpOf(a, { port: path.port }), 'passive'));
  b.connect(sdpOf(a, { port: path.port }), 'passive');
  a.connect(sdpOf(b, { port: path.port }), 'active');
  await (fate === 'timed out' ? once(b, 'disconnected') : until(() => path.blocked > 0));
  path.gated = false;
  if (fate !== 'timed out') a.connect(sdpOf(b, { port: path.port }), 'active');
  await until(() => a.connected && b.connected);
  await passes(a, b);
});

it('reports a wrong fingerprint', async () => {
  const [a, b] = [await endpoint({ identity: await DtlsIdentity.create() }), await endpoint()];
  b.connect(sdpOf(a, { fingerprints: [b.fingerprint] }), 'passive');
  a.connect(sdpOf(b), 'active');
  const [[causeAtA], [causeAtB]] = await Promise.all([once(a, 'disconnected'), once(b, 'disconnected')]);
  expect([causeAtA, causeAtB]).toEqual(['dtls-error', 'fingerprint-mismatch']);
});

it('delivers what is queued before a shutdown, and leaves no connection behind', async () => {
  const [a, b] = await pair();
  const received = inbox(b);
  a.write(0, new Uint8Array(100_000));
  a.shutdown();
  expect((await once(b, 'disconnected'))[0]).toBe('shutdown');
  expect(Buffer.concat(received).length).toBe(100_000);
  expect(DtlsConnection.live).toBe(0);
});

it('ends only the association when a listener throws', async () => {
  const [a, b] = await pair();
  b.on('message', () => JSON.parse('{'));
  a.send(0, 'x');
  expect(await once(b, 'disconnected')).toEqual(['internal-error', expect.stringContaining('JSON')]);
});

it('holds only the newest datagrams of the newest sources', () => {
  const held = new HeldDatagrams();
  const source = (port) => ({ address: '127.0.0.1', port });
  for (let port = 0; port <= HOLD_LIMITS.sources; port++) {
    for (let n = 0; n < 10; n++) held.add(source(port), Buffer.of(n));
    held.add(source(port), Buffer.alloc(HOLD_LIMITS.datagramSize + 1));
  }
  expect(held.take(source(0))).toEqual([]);
  expect([...Buffer.concat(held.take(source(1)))]).toEqual([2, 3, 4, 5, 6, 7, 8, 9]);
});
