import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { ALICE, answerTo, IscCall, mediaOf } from '../support/isc-call.js';
import { Mutations } from '../support/mutations.js';
import { audio, bootstrap, BOOTSTRAP_OFFER, sdp, UE_ADDRESS } from '../support/sdp-samples.js';
import { bodyOf, compose, exchangeOverTcp, replyTo, SipSocket, statusOf } from '../support/sip-socket.js';
import { startStack } from '../support/stack.js';

const SERVICES = ['tas', 'dcsf', 'mf', 'lab'];
const ROUNDS = 300;

let stack, names, pids, scscf;
beforeAll(async () => {
  // Whatever a damaged message makes the TAS look up is asked here, and does not exist.
  names = createSocket('udp4').bind(0, '127.0.0.1');
  names.on('message', (query, { port }) => names.send(query.fill(0x83, 2, 4).fill(0x81, 2, 3), port, '127.0.0.1'));
  await once(names, 'listening');
  const tas = { sip: { dnsServers: [`127.0.0.1:${names.address().port}`] }, dataChannel: { timeoutMs: 10_000 } };
  stack = await startStack({ settings: { tas } });
  await stack.provision(ALICE, { dataChannel: { allowed: true } });
  pids = SERVICES.map((service) => stack.pid(service));
  scscf = await SipSocket.open(stack.settings.tas.sip.port);
});
afterAll(async () => {
  await stack?.stop();
  await scscf?.close();
  names.close();
});

async function expectUnharmed() {
  const call = await new IscCall(scscf).connect();
  expect(mediaOf(call.answered)).toEqual(['audio', 'application', 'application']);
  expect(statusOf(await call.hangUp())).toBe(200);
  expect(SERVICES.map((service) => stack.pid(service))).toEqual(pids);
  const lines = SERVICES.flatMap((service) => stack.log(service).trim().split('\n'));
  expect(lines.filter((line) => !/"level":"(info|warn)"/.test(line))).toEqual([]);
}

/** RFC 3261 8.1.1, 18.3, 20 and 25, after the kinds of fault in RFC 4475 3.1.2. */
const REFUSED = {
  'no Call-ID': (text) => text.replace(/Call-ID:.*\r\n/, ''),
  'no From': (text) => text.replace(/From:.*\r\n/, ''),
  'two To fields': (text) => text.replace(/To:.*\r\n/, '$&$&'),
  'a CSeq that is no number': (text) => text.replace('CSeq: 1', 'CSeq: one'),
  'a CSeq beyond 32 bits': (text) => text.replace('CSeq: 1', 'CSeq: 36893488147419103232'),
  'another method in CSeq': (text) => text.replace('1 OPTIONS', '1 BYE'),
  'a quoted string without its end': (text) => text.replace('To: ', 'To: "Bob '),
  'a Request-URI in angle brackets': (text) => text.replace(/sip:\S+/, '<$&>'),
  'a negative Max-Forwards': (text) => text.replace('Max-Forwards: 70', 'Max-Forwards: -1'),
  'a header line without a colon': (text) => text.replace('Max-Forwards:', 'Max-Forwards'),
};

/** These lose the framing or the return path, so there may be no one to tell. */
const REFUSED_OR_DROPPED = {
  'a negative Content-Length': (text) => text.replace('Length: 0', 'Length: -5'),
  'two Content-Lengths that differ': (text) => text.replace('Length: 0', 'Length: 0\r\nContent-Length: 7'),
  'a body shorter than its Content-Length': (text) => `${text.replace('Length: 0', 'Length: 500')}short`,
  'no Via': (text) => text.replace(/Via:.*\r\n/, ''),
  'no end to its header': (text) => text.slice(0, -4),
  'no version': (text) => text.replace(' SIP/2.0\r\n', '\r\n'),
  'a status code of ten digits': (text) => text.replace(/.*/, 'SIP/2.0 4294967301 Large'),
  'binary noise': () => `${new Mutations(1, /^/).bytes(1200).toString('latin1')}\r\n\r\n`,
};

describe.each(['tas', 'lab'])('the %s', (service) => {
  let socket;
  beforeAll(async () => (socket = await SipSocket.open(stack.settings[service].sip.port)));
  afterAll(() => socket.close());

  async function statusesAfter(transport, damage) {
    const text = damage(compose(socket.head('OPTIONS', undefined, transport)));
    if (transport === 'TCP') {
      return (await exchangeOverTcp(socket.serverPort, text)).split('\r\n\r\n').filter(Boolean).map(statusOf);
    }
    socket.received.length = 0;
    socket.send(text);
    const pong = await socket.ping();
    return socket.received.filter((message) => message !== pong).map(statusOf);
  }

  describe.each(['UDP', 'TCP'])('over %s', (transport) => {
    it('accepts the request that the other cases damage', async () => {
      expect(await statusesAfter(transport, String)).toEqual([200]);
    });

    it.each(Object.entries(REFUSED))('answers 400 to a request with %s', async (_, damage) => {
      expect(await statusesAfter(transport, damage)).toEqual([400]);
    });

    it.each(Object.entries(REFUSED_OR_DROPPED))('refuses or drops a message with %s', async (_, damage) => {
      expect([[], [400]]).toContainEqual(await statusesAfter(transport, damage));
    });
  });

  it('gives up on a TCP header that never ends', async () => {
    const endless = `${socket.head('OPTIONS', undefined, 'TCP').join('\r\n')}\r\nSubject: ${'x'.repeat(1 << 20)}`;
    expect([0, 400, 513]).toContain(statusOf(await exchangeOverTcp(socket.serverPort, endless)));
    await expectUnharmed();
  });
});

describe('malformed SDP', () => {
  const GOOD = sdp(1, audio(4000));
  const OFFERS = {
    'is not SDP': 'hello\r\n',
    'has no v= line': GOOD.replace('v=0\r\n', ''),
    'has no o= line': GOOD.replace(/o=.*\r\n/, ''),
    'has an o= line cut short': GOOD.replace(/o=.*/, 'o=- 1'),
    'has no c= line': GOOD.replace(/c=.*\r\n/, ''),
    'has a port that is no number': GOOD.replace('4000', 'many'),
    'has a port above 65535': GOOD.replace('4000', '70000'),
    'has an m= line cut short': GOOD.replace(/m=.*/, 'm=audio'),
  };

  it.each(Object.entries(OFFERS))('gets 488 or 400 for an offer that %s', async (_, offer) => {
    const call = new IscCall(scscf, { offer });
    const refusal = await scscf.ask(call.invite);
    expect([400, 488]).toContain(statusOf(refusal));
    expect(refusal).toMatch(/^Warning: \d{3} \S+ ".+"/m);
    expect(scscf.received.filter((message) => message.includes(`icid-value=${call.id}`))).toEqual([]);
  });

  it('leaves a call as it was when it comes in a later offer (RFC 3311 5.2)', async () => {
    const call = await new IscCall(scscf).connect();
    expect([400, 488]).toContain(statusOf(await scscf.ask(call.request('UPDATE', 'hello\r\n'))));
    expect(statusOf(await call.hangUp())).toBe(200);
  });

  it.each([
    ['a fingerprint that is not hex', /(?<=SHA-256 ).*/g, 'xyz'],
    ['no sctp-port', /a=sctp-port.*\r\n/g, ''],
    ['a stream id that is no number', /(?<=dcmap:)\d+/g, 'x'],
  ])('costs only the data channels when they have %s (TS 24.186 9.4.1)', async (_, from, to) => {
    const call = await new IscCall(scscf, { offer: BOOTSTRAP_OFFER.replace(from, to) }).connect();
    expect(mediaOf(call.answered)).toEqual(['audio', 'application refused', 'application refused']);
    await call.hangUp();
  });

  it('leaves nothing behind', async () => {
    await stack.idle();
    await expectUnharmed();
  });
});

it('ignores junk on the media ports of a live call', async () => {
  const [handset, stranger] = [UE_ADDRESS, '127.0.0.1'].map((host) => createSocket('udp4').bind(0, host));
  await Promise.all([handset, stranger].map((socket) => once(socket, 'listening')));
  try {
    // Every end is the one socket, so what the MF relays comes back to it.
    const { port } = handset.address();
    const offer = sdp(1, audio(4000), bootstrap(port, 0, 'actpass'), bootstrap(port, 100, 'actpass'));
    const call = await new IscCall(scscf, { offer }).place();
    await call.answer(answerTo(bodyOf(call.forwarded)).replace(/(?<=m=application )\d+/g, port));
    const ports = (call.forwarded + call.answered).match(/(?<=m=application )[1-9]\d*/g).map(Number);
    expect(ports).toHaveLength(4);

    const junk = new Mutations(3, /^/);
    for (let round = 0; round < ROUNDS; round++) {
      // Half of it begins like a DTLS 1.2 record of the right length, or like STUN.
      const body = junk.bytes(junk.below(1400));
      const record = [20 + junk.below(4), 254, 253, 0, junk.below(2), 0, 0, 0, 0, 0, round & 255];
      const start = [[...record, body.length >> 8, body.length & 255], [0, 1, 0, 0, 33, 18, 164, 66], [], []][
        round % 4
      ];
      const datagram = Buffer.concat([Buffer.from(start), body]);
      for (const socket of [handset, stranger]) {
        await Promise.all(ports.map((to) => new Promise((sent) => socket.send(datagram, to, '127.0.0.1', sent))));
      }
    }
    expect(await stack.gauges()).toEqual({ calls: 1, sessions: 1, contexts: 1 });
    expect(await stack.metric('mf', 'sidetone_mf_associations')).toBe(0);
    expect(statusOf(await call.hangUp())).toBe(200);
  } finally {
    for (const socket of [handset, stranger]) socket.close();
  }
  await stack.idle();
  await expectUnharmed();
});

it('survives mutated requests and responses at every step of a call', async () => {
  // With Via and its rport intact, every response comes back to this socket.
  const mutations = new Mutations(1, /^Via:/);
  const socket = await SipSocket.open(stack.settings.tas.sip.port);
  const extensions = ['Supported: 100rel, timer', 'Session-Expires: 1800;refresher=uac', 'Privacy: id'];
  const contact = `Contact: <sip:bob@${socket.address}>`;
  socket.onMessage = (message) => /^(BYE|CANCEL) /.test(message) && socket.send(replyTo(message, '200 OK'));
  try {
    for (let round = 0; round < ROUNDS / 10; round++) {
      const [early, answered] = [1, 2].map(() => new IscCall(socket, { headers: extensions }));
      await Promise.all([early.place(), answered.connect()]);
      const answer = answerTo(bodyOf(early.forwarded));
      const embedded = compose([...socket.head('REGISTER'), `${contact};+sip.app-subtype="webrtc-datachannel"`]);
      const originals = [
        ...Array.from({ length: 10 }, () => new IscCall(socket, { headers: extensions }).invite),
        compose([...socket.head('REGISTER'), contact, 'Expires: 600', 'Content-Type: message/sip'], embedded),
        replyTo(early.forwarded, '183 Session Progress', [contact, 'Require: 100rel', 'RSeq: 1'], answer),
        replyTo(early.forwarded, '180 Ringing', [contact, `Record-Route: <sip:${socket.address};lr>`], answer),
        replyTo(early.forwarded, round % 3 ? '200 OK' : '302 Moved', [contact, extensions[1]], answer),
        answered.request('PRACK', '', ['RAck: 1 1 INVITE']),
        answered.request(round % 2 ? 'UPDATE' : 'INVITE', BOOTSTRAP_OFFER.replace('4711 1', '4711 2'), extensions),
        answered.request('ACK'),
        answered.request('BYE', '', ['Reason: Q.850;cause=16']),
      ];
      for (const original of originals) {
        const damaged = mutations.of(original);
        if (round % 5 === 0) await exchangeOverTcp(socket.serverPort, damaged.replace('/UDP ', '/TCP '));
        else socket.send(damaged);
      }
      await socket.ping();
      socket.received.length = 0;
    }
    await expectUnharmed();
  } finally {
    socket.onMessage = () => undefined;
    await socket.close();
  }
});

it('survives mutated requests to the lab', async () => {
  // The lab has no DNS setting, so all that could name a next hop stays as it is.
  const mutations = new Mutations(2, /^(\w+ sip:|Via:|Contact:)/);
  const socket = await SipSocket.open(stack.settings.lab.sip.port);
  const digest = 'Digest username="alice", realm="ims.example.org", nonce="n", uri="sip:x", response="0", nc=00000001';
  const headers = [`Contact: <sip:alice@${socket.address}>`, 'Expires: 600', `Authorization: ${digest}`];
  try {
    for (let round = 0; round < ROUNDS; round++) {
      const method = ['REGISTER', 'INVITE', 'MESSAGE', 'CANCEL', 'BYE'][round % 5];
      const head = socket.head(method).map((line) => line.replace(/^(From|To): <.*>/, '$1: <sip:alice@127.0.0.1>'));
      const damaged = mutations.of(compose([...head, ...headers, `Proxy-Authorization: ${digest}, qop=auth`]));
      if (round % 4 === 0) await exchangeOverTcp(socket.serverPort, damaged.replace('/UDP ', '/TCP '));
      else socket.send(damaged);
      if (round % 20 === 0) await socket.ping();
    }
    expect(statusOf(await socket.ping())).toBe(200);
  } finally {
    await socket.close();
  }
  expect(await stack.metric('lab', 'sidetone_lab_contacts')).toBe(0);
  expect(await stack.cli('call', 'alice', 'bob')).toMatchObject({ code: 0 });
  await expectUnharmed();
});
