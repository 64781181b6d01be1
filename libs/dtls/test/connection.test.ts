import { createHash } from 'node:crypto';
import * as fc from 'fast-check';
import { DTLS_MTU, DtlsConnection, DtlsIdentity, parseFingerprints } from '../src/index.js';
import { bindOpenSsl, openSsl } from '../src/openssl.js';

const [clientIdentity, serverIdentity] = await Promise.all([DtlsIdentity.create(), DtlsIdentity.create()]);
const fingerprint = ({ certificate }, bits) =>
  `sha-${bits} ${createHash(`sha${bits}`).update(certificate.raw).digest('hex').match(/../g).join(':')}`;
const ends = [];

function end(identity, role, fingerprints, options) {
  const self = { events: [], sent: [], settled: Promise.withResolvers(), peer: undefined, drop: () => false };
  const note = (event) => {
    self.events.push(event);
    self.settled.resolve();
  };
  self.dtls = new DtlsConnection(
    { identity, role, expected: parseFingerprints(fingerprints), ...options },
    {
      transmit: (datagram) => {
        self.sent.push(datagram);
        if (!self.drop(datagram)) queueMicrotask(() => self.peer.dtls.receive(datagram));
      },
      connected: () => note('connected'),
      data: (data) => note(`data ${data}`),
      closed: note,
    },
  );
  ends.push(self);
  return self;
}

function pair({ ofServer = [serverIdentity.fingerprint], ofClient = [clientIdentity.fingerprint], ...options } = {}) {
  const client = end(clientIdentity, 'active', ofServer, options);
  const server = end(serverIdentity, 'passive', ofClient, options);
  [client.peer, server.peer] = [server, client];
  const handshake = async () => {
    server.dtls.start();
    client.dtls.start();
    await Promise.all([client.settled.promise, server.settled.promise]);
  };
  return { client, server, handshake };
}

afterEach(() => {
  for (const { dtls } of ends.splice(0)) dtls.close();
  expect([DtlsConnection.live, openSsl().ERR_peek_error()]).toEqual([0, 0]);
});

it.each([1, 224, 256, 384, 512])('connects on a SHA-%d fingerprint, carries data and closes', async (bits) => {
  const { client, server, handshake } = pair({
    ofServer: [fingerprint(serverIdentity, bits)],
    ofClient: [fingerprint(serverIdentity, bits), fingerprint(clientIdentity, bits).toUpperCase()],
  });
  await handshake();
  client.dtls.send(Buffer.from('hello'));
  client.dtls.close();
  await null;
  expect([client.events, server.events]).toEqual([['connected'], ['connected', 'data hello', 'close-notify']]);
  expect(Math.max(...server.sent.map((datagram) => datagram.length))).toBeLessThanOrEqual(DTLS_MTU);
});

it.each([
  ['server', { ofServer: [clientIdentity.fingerprint] }, ['fingerprint-mismatch'], ['dtls-error']],
  ['client', { ofClient: [serverIdentity.fingerprint] }, ['dtls-error'], ['fingerprint-mismatch']],
  [
    'client by its strongest hash',
    { ofClient: [fingerprint(clientIdentity, 1), fingerprint(serverIdentity, 512)] },
    ['dtls-error'],
    ['fingerprint-mismatch'],
  ],
])('refuses the wrong %s before either end is connected', async (_, fingerprints, atClient, atServer) => {
  const { client, server, handshake } = pair(fingerprints);
  await handshake();
  expect([client.events, server.events]).toEqual([atClient, atServer]);
});

it.each([[''], ['MD5 00:11:22:33:44:55:66:77:88:99:AA:BB:CC:DD:EE:FF'], ['SHA-256 0A:1B'], ['SHA-1 zz']])(
  'finds nothing usable in %j',
  (text) => expect(parseFingerprints([text])).toBeUndefined(),
);

it('recovers from the loss of any one flight, the last included', async () => {
  const losses = ['client', 'server'].flatMap((side) => [0, 1].map((flight) => ({ side, flight })));
  const outcomes = losses.map(async ({ side, flight }) => {
    const peers = pair();
    let lost = 0;
    peers[side].drop = () => peers[side].sent.length === flight + 1 && ++lost;
    await peers.handshake();
    return [lost, peers.client.events, peers.server.events];
  });
  expect(await Promise.all(outcomes)).toEqual(losses.map(() => [1, ['connected'], ['connected']]));
});

it('gives up on a silent peer', async () => {
  const { client, handshake } = pair({ handshakeTimeout: 50 });
  client.drop = () => true;
  await handshake();
  expect(client.events).toEqual(['handshake-timeout']);
});

it('is unmoved by replays, altered records and junk once it is connected', async () => {
  const { client, server, handshake } = pair();
  await handshake();
  client.dtls.send(Buffer.from('once'));
  await null;
  const record = fc
    .tuple(fc.integer({ min: 20, max: 23 }), fc.nat(2), fc.nat(65535), fc.uint8Array({ maxLength: 60, size: 'max' }))
    .map(([type, epoch, n, body]) =>
      Buffer.of(type, 254, 253, 0, epoch, 0, 0, 0, 0, n >> 8, n, 0, body.length, ...body),
    );
  const altered = fc
    .tuple(fc.constantFrom(...client.sent), fc.nat(), fc.nat(255))
    .map(([datagram, at, byte]) => Buffer.from(datagram.with(at % datagram.length, byte)));
  for (const junk of await fc.sample(fc.oneof(record, altered, fc.uint8Array().map(Buffer.from)), {
    seed: 1,
    numRuns: 3000,
  })) {
    server.dtls.receive(junk);
    client.dtls.receive(junk);
  }
  client.dtls.send(Buffer.from('after'));
  await null;
  expect([client.events, server.events]).toEqual([['connected'], ['connected', 'data once', 'data after']]);
});

it('says plainly when Node.js does not export OpenSSL', () => {
  const func = () => {
    throw new Error('Cannot find function');
  };
  expect(() => bindOpenSsl({ func })).toThrow(/does not export DTLS_method.*official Node\.js 24/);
});
