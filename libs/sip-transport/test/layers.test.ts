import { responseTo } from '@sidetone/sip';
import { TimerQueue } from '@sidetone/timers';
import { QueueProbe } from '../src/queue-probe.js';
import { endpoint, realTime, request, udpPeer, until } from './loopback.js';

describe('a further layer', () => {
  async function withLayer(onRequest, options = {}) {
    const froms = [];
    const intercept = (message, arrival) => message.method === 'MESSAGE' && (layer.take(message, arrival), true);
    const server = await endpoint({ intercept, ...options });
    const real = server.sip.network;
    const network = {
      sentByFor: (address) => real.sentByFor(address),
      connect: (hop, done) => real.connect(hop, done),
      isConnected: (hop, from) => froms.push(from) && real.isConnected(hop),
      transmit: (text, to, from) => froms.push(from) && real.transmit(text, to, from),
    };
    const layer = server.sip.openLayer({ user: { onRequest }, scheduler: realTime(), network });
    return { ...server, layer, froms, client: await endpoint() };
  }

  it("replies through its own network, and hands back the arrival's listener", async () => {
    let local;
    const { layer, client, sentBy, froms, requests, sip } = await withLayer((received, arrival) => {
      ({ local } = arrival);
      layer.send(responseTo(received, 202, { toTag: 'b' }));
    });
    client.ask(`sip:${sentBy};transport=tcp`);
    await until(() => client.responses.length === 1);
    expect([client.responses[0].status, requests, froms.map((from) => from === local)]).toEqual([
      202,
      [],
      [true, true],
    ]);
    expect(sip.counters).toMatchObject({ received: 1, sent: 1 });
  });

  it('is guarded, and counts towards the limit until it is closed', async () => {
    const fail = () => {
      throw new Error('broken');
    };
    const { layer, client, sentBy, sip, errors } = await withLayer(fail, { maxTransactions: 1 });
    client.ask(`sip:${sentBy}`);
    client.ask(`sip:${sentBy}`, { method: 'OPTIONS' });
    await until(() => client.responses.length === 2);
    expect([sip.transactions, errors.length]).toEqual([1, 1]);
    layer.close();
    client.ask(`sip:${sentBy}`, { method: 'OPTIONS' });
    await until(() => client.responses.length === 3);
    expect(client.responses.map(({ status }) => status)).toEqual([500, 503, 200]);
  });
});

describe('the queue delay', () => {
  it.each(['127.0.0.1', '0.0.0.0'])('shows a backlog at %s, and is no traffic', async (address) => {
    const delays = [];
    const onRequest = () => {
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 10);
      delays.push(server.sip.queueDelay);
    };
    const server = await endpoint({ listen: [address], trusted: (source) => source === '127.0.0.2', onRequest });
    const peer = await udpPeer('127.0.0.2');
    for (let sent = 0; sent < 10; sent++) peer.send(request('sip:bob@b.test', peer.sentBy).text, server.port);
    await until(() => delays.length === 10 && server.sip.queueDelay === 0);
    expect(Math.max(...delays)).toBeGreaterThan(50);
    expect(server.sip.counters).toMatchObject({ received: 10, untrusted: 0, malformed: 0 });
  });

  function probed() {
    const [clock, sent] = [new TimerQueue(), []];
    const listener = { udp: { send: (text) => sent.push(text) }, udpHop: { address: '::', port: 1 }, family: 6 };
    return { clock, sent, probe: new QueueProbe(clock, listener) };
  }

  it('is probed once at a time, and only while messages come', () => {
    const { clock, sent, probe } = probed();
    expect([probe.takes('a'), probe.takes('b'), sent.length]).toEqual([false, false, 1]);
    clock.advanceBy(30);
    expect([probe.takes(sent[0]), probe.delay]).toEqual([true, 30]);
    clock.advanceBy(69);
    expect([sent.length, probe.delay]).toEqual([1, 30]);
    clock.advanceBy(1);
    probe.takes(sent[1]);
    clock.advanceBy(100);
    expect([sent.length, probe.delay, clock.nextDeadline]).toEqual([2, 0, undefined]);
  });

  it('counts a lost probe for a second', () => {
    const { clock, sent, probe } = probed();
    probe.takes('a');
    clock.advanceBy(900);
    probe.takes('b');
    expect(probe.delay).toBe(900);
    clock.advanceBy(105);
    expect(probe.delay).toBe(1000);
    probe.takes(sent[1]);
    expect(probe.delay).toBe(5);
  });
});
