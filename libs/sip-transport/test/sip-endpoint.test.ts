import { once } from 'node:events';
import { createServer } from 'node:net';
import { networkInterfaces } from 'node:os';
import { createResponse, header, readRequest, responseTo } from '@sidetone/sip';
import { Registry } from 'prom-client';
import { registerSipMetrics } from '../src/index.js';
import { closeAfterTest, endpoint, request, tcpPeer, udpPeer, until } from './loopback.js';

const ALL_BYTES = String.fromCharCode(...Array(256).keys());
const BOTH_LOOPBACKS = ['127.0.0.1', { address: '::1', optional: true }];
const hasIpv6 = Object.values(networkInterfaces()).some((own) => own.some(({ address }) => address === '::1'));
const overTcp = (more = {}) => request('sip:bob@b.test', 'alice.invalid', { transport: 'TCP', ...more }).text;

describe('sending and receiving', () => {
  it.each(['UDP', 'TCP'])('carries every byte value over %s', async (transport) => {
    const [alice, bob] = [await endpoint(), await endpoint()];
    alice.ask(`sip:bob@${bob.sentBy};transport=${transport}`, { body: ALL_BYTES });
    await until(() => alice.responses.length);
    expect(bob.requests[0]).toMatchObject({ body: ALL_BYTES, via: { transport } });
    expect(bob.arrivals[0].local).toEqual({ transport, address: '127.0.0.1', port: bob.port });
  });

  it.each(['udp', 'tcp'])('reaches IPv6 over %s where the machine has it, with an IPv6 Via', async (transport) => {
    const [alice, bob] = [await endpoint({ listen: BOTH_LOOPBACKS }), await endpoint({ listen: BOTH_LOOPBACKS })];
    alice.ask(`sip:bob@[::1]:${bob.port};transport=${transport}`);
    await until(() => alice.responses.length + alice.failures.length);
    expect(bob.requests.map(({ via }) => via.host)).toEqual(hasIpv6 ? ['::1'] : []);
    expect(alice.failures).toEqual(hasIpv6 ? [] : ['transport']);
  });

  it('does without a missing address only if it is optional', async () => {
    const { sip } = await endpoint({ listen: ['127.0.0.1', { address: '2001:db8::1', optional: true }] });
    expect(sip.listeners).toHaveLength(1);
    await expect(endpoint({ listen: ['127.0.0.1', '2001:db8::1'] })).rejects.toThrow(/EADDRNOTAVAIL|EAFNOSUPPORT/);
  });

  it('names itself by the advertised host', async () => {
    const { sip, port } = await endpoint({ advertisedHost: 'tas.ims.test' });
    expect(sip.sentBy).toEqual({ host: 'tas.ims.test', port });
  });

  it('sends large requests on one connection, and small ones by UDP', async () => {
    const [alice, bob] = [await endpoint(), await endpoint()];
    for (const size of [2000, 2000, 10, 2000]) {
      const before = alice.responses.length;
      alice.ask(`sip:bob@${bob.sentBy}`, { body: 'x'.repeat(size) });
      await until(() => alice.responses.length > before);
    }
    expect(bob.requests.map(({ via }) => via.transport)).toEqual(['TCP', 'TCP', 'UDP', 'TCP']);
    expect(bob.sip.connections).toBe(1);
  });

  it('falls back to UDP when the connection is refused', async () => {
    const [alice, bob] = [await endpoint(), await udpPeer()];
    alice.ask(`sip:bob@${bob.sentBy}`, { body: 'x'.repeat(2000) });
    await until(() => bob.received.length);
    expect(readRequest(bob.received[0]).via.transport).toBe('UDP');
    expect(alice.sip.counters.tcpFallbacks).toBe(1);
  });

  it('fails a request that cannot be sent', async () => {
    const [alice, bob] = [await endpoint(), await udpPeer()];
    alice.ask(`sip:bob@${bob.sentBy};transport=tcp`);
    alice.ask('sip:bob@127.0.0.1:0');
    alice.ask(`sip:bob@${bob.sentBy}`, { body: 'x'.repeat(66_000) });
    await until(() => alice.failures.length === 3);
    expect(alice.failures).toEqual(['transport', 'transport', 'transport']);
    expect(alice.errors).toEqual([]);
  });

  it('connects to the Via for a response whose connection is gone', async () => {
    let received = '';
    const server = createServer((socket) => socket.on('data', (bytes) => (received += bytes)));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    closeAfterTest(() => server.close());
    const bob = await endpoint({ onRequest: () => undefined });
    const alice = await tcpPeer(bob.port);
    alice.socket.end(request('sip:bob@b.test', `127.0.0.1:${server.address().port}`, { transport: 'TCP' }).text);
    await until(() => bob.requests.length && bob.sip.connections === 0);
    bob.sip.send(responseTo(bob.requests[0], 200));
    await until(() => received);
    expect(received).toMatch(/^SIP\/2.0 200/);
  });

  it('reports what the user throws, answers 500 and goes on', async () => {
    const alice = await endpoint();
    const bob = await endpoint({
      onRequest: () => {
        throw new Error('a bug');
      },
    });
    const registry = new Registry();
    registerSipMetrics(registry, 'bob_sip', bob.sip);
    alice.ask(`sip:bob@${bob.sentBy}`);
    alice.ask(`sip:bob@${bob.sentBy};transport=tcp`);
    await until(() => alice.responses.length === 2);
    expect(alice.responses.map(({ status }) => status)).toEqual([500, 500]);
    expect(bob.errors.map(({ message }) => message)).toEqual(['a bug', 'a bug']);
    expect(await registry.metrics()).toContain('bob_sip_handler_errors_total 2');
  });
});

describe('trust', () => {
  const trusted = (address) => address === '127.0.0.1';

  it('gives a stranger 403 and keeps nothing', async () => {
    const [bob, stranger] = [await endpoint({ trusted }), await udpPeer('127.0.0.2')];
    stranger.send(request('sip:bob@b.test', stranger.sentBy, { method: 'INVITE' }).text, bob.port);
    await until(() => stranger.received.length);
    expect(stranger.received[0]).toMatch(/^SIP\/2.0 403/);
    expect([bob.requests, bob.sip.transactions]).toEqual([[], 0]);
  });

  it("closes a stranger's connection", async () => {
    const bob = await endpoint({ trusted });
    const stranger = await tcpPeer(bob.port, '127.0.0.2');
    stranger.socket.write(overTcp());
    await until(() => stranger.closed);
    expect([bob.requests, stranger.received]).toEqual([[], '']);
  });

  it('cannot be made to send to a stranger', async () => {
    const [bob, alice, stranger] = [await endpoint({ trusted }), await udpPeer(), await udpPeer('127.0.0.2')];
    const via = `;maddr=127.0.0.2;received=127.0.0.2;rport=${stranger.port}`;
    alice.send(request('sip:bob@b.test', stranger.sentBy, { via }).text, bob.port);
    bob.sip.send(createResponse(200, 'OK', [header('Via', `SIP/2.0/UDP ${stranger.sentBy};branch=z9hG4bKx`)]));
    bob.ask(`sip:x@${stranger.sentBy}`);
    bob.ask(`sip:x@127.0.0.1:${stranger.port};maddr=127.0.0.2`);
    await until(() => alice.received.length && bob.failures.length === 2);
    expect(bob.failures).toEqual(['forbidden', 'forbidden']);
    expect([stranger.received, bob.sip.counters.sent]).toEqual([[], 1]);
  });
});

describe('TCP connections', () => {
  it('answers a keep-alive, and messages however they are cut', async () => {
    const bob = await endpoint();
    const alice = await tcpPeer(bob.port);
    const [first, second] = [overTcp({ body: 'one' }), overTcp({ body: 'two' })];
    alice.socket.write(`\r\n\r\n${first}${second.slice(0, 50)}`);
    await until(() => bob.requests.length);
    alice.socket.write(second.slice(50));
    await until(() => alice.received.split('200 OK').length === 3);
    expect(alice.received).toMatch(/^\r\nSIP/);
  });

  it('refuses an oversized message before its body, and closes', async () => {
    const bob = await endpoint();
    const alice = await tcpPeer(bob.port);
    alice.socket.write(overTcp().replace('Content-Length: 0', 'Content-Length: 99999999'));
    await until(() => alice.closed);
    expect(alice.received).toMatch(/^SIP\/2.0 513/);
  });

  it('closes one whose message never ends, though bytes keep coming', async () => {
    const bob = await endpoint({ limits: { messageTime: 50 } });
    const alice = await tcpPeer(bob.port);
    await until(() => alice.socket.write('x') === undefined || alice.closed);
    expect(bob.sip.counters.connectionsAborted).toBe(1);
  });

  it('closes an idle one', async () => {
    const bob = await endpoint({ limits: { idleTime: 50 } });
    const alice = await tcpPeer(bob.port);
    await until(() => alice.closed && bob.sip.connections === 0);
    expect(bob.sip.counters.connectionsAborted).toBe(0);
  });

  it('takes no more than its limits, in all and from one address', async () => {
    const bob = await endpoint({ limits: { maxConnections: 2, maxPerAddress: 1 } });
    const peers = [];
    for (const last of [1, 1, 2, 3]) peers.push(await tcpPeer(bob.port, `127.0.0.${last}`));
    await until(() => peers[1].closed && peers[3].closed);
    expect([peers[0].closed, peers[2].closed, bob.sip.connections]).toEqual([false, false, 2]);
  });

  it('drops a peer that does not read', async () => {
    const body = 'x'.repeat(60_000);
    const onRequest = (received) => bob.sip.send(responseTo(received, 200, { body }));
    const bob = await endpoint({ limits: { maxQueuedBytes: 100_000 }, onRequest });
    const alice = await tcpPeer(bob.port);
    alice.socket.pause();
    const closedPort = (await udpPeer()).sentBy;
    for (let sent = 0; sent < 400; sent++) alice.socket.write(request('sip:b@b.test', closedPort).text);
    await until(() => bob.sip.counters.connectionsAborted && bob.sip.connections === 0);
    expect(bob.errors).toEqual([]);
  });
});
