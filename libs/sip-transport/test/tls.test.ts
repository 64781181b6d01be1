import 'reflect-metadata';
import { webcrypto, X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { connect } from 'node:tls';
import * as x509 from '@peculiar/x509';
import { readTlsFiles } from '@sidetone/platform';
import { responseTo } from '@sidetone/sip';
import { certificateAuthority } from '../../../tests/support/certificates.js';
import { temporaryFolders } from '../../../tests/support/temporary-folder.js';
import { certifies } from '../src/tls.js';
import { closeAfterTest, endpoint, request, tcpPeer, until } from './loopback.js';

const newFolder = temporaryFolders();
let good, foreign, misnamed, nameOnly;
beforeAll(async () => {
  const [ours, theirs] = [await certificateAuthority(newFolder()), await certificateAuthority(newFolder(), 'Other')];
  const issue = async (authority, ...names) => readTlsFiles('tls', { ...(await authority.issue(names)), ca: ours.ca });
  good = await issue(ours, 'localhost', '127.0.0.1');
  foreign = await issue(theirs, 'localhost', '127.0.0.1');
  misnamed = await issue(ours, 'other.test', '192.0.2.1');
  nameOnly = await issue(ours, 'localhost');
});

async function secure(files = good, options = {}) {
  const causes = [];
  const made = await endpoint({ tls: { port: 0, ...files, onFailure: (_, cause) => causes.push(cause) }, ...options });
  const tlsPort = made.sip.sentByFor('127.0.0.1', 'TLS').port;
  return { ...made, causes, tlsPort, uri: `sips:127.0.0.1:${tlsPort}` };
}

/** Resolves with what the server sent before it closed, or with its first response. */
async function askOverTls(port, options) {
  const socket = connect({ host: '127.0.0.1', port, ca: good.ca, ...options });
  closeAfterTest(() => socket.destroy());
  socket.write(request('sips:bob@b.test', '127.0.0.1', { transport: 'TLS' }).text);
  return new Promise((done) => {
    socket
      .on('data', (bytes) => done(bytes.toString()))
      .on('error', () => undefined)
      .on('close', () => done(''));
  });
}

it('sends requests of any size on one connection, with TLS and its port in Via', async () => {
  const [client, server] = [await secure(), await secure()];
  client.ask(server.uri);
  client.ask(`sip:127.0.0.1:${server.tlsPort};transport=tls`, { body: 'x'.repeat(40_000) });
  await until(() => client.responses.length === 2);
  expect(server.requests.map(({ via }) => [via.transport, via.port])).toEqual(Array(2).fill(['TLS', client.tlsPort]));
  expect(server.arrivals[0]).toMatchObject({
    remote: { transport: 'TLS' },
    local: { transport: 'TLS', port: server.tlsPort },
  });
  expect([client.sip.connections, server.sip.connections]).toEqual([1, 1]);
  await client.sip.close();
  await until(() => server.sip.connections === 0);
});

it('answers on a new TLS connection when that of the request is gone', async () => {
  const [client, server] = [await secure(), await secure(good, { onRequest: () => undefined })];
  const socket = connect({ host: '127.0.0.1', port: server.tlsPort, ...good });
  socket.resume().end(request(server.uri, `127.0.0.1:${client.tlsPort}`, { transport: 'TLS' }).text);
  await until(() => server.requests.length === 1 && server.sip.connections === 0);
  server.sip.send(responseTo(server.requests[0], 200));
  await until(() => client.sip.counters.strayResponses === 1);
  expect(client.sip.connections).toBe(1);
});

describe('as a client', () => {
  it.each([
    ['of another CA', () => foreign, /verify|issuer|self.signed/],
    ['for another name', () => misnamed, /not for 127.0.0.1/],
  ])('sends nothing to a server with a certificate %s', async (_, files, cause) => {
    const [client, server] = [await secure(), await secure({ ...files(), ca: undefined })];
    client.ask(server.uri);
    await until(() => client.failures.length === 1 && server.sip.connections === 0);
    expect([client.failures, client.causes]).toEqual([['transport'], [expect.stringMatching(cause)]]);
    expect(server.sip.counters.received).toBe(0);
  });

  it('does not reuse a connection for a name that it was not verified for', async () => {
    const [client, server] = [await secure(), await secure(nameOnly)];
    client.ask(`sips:localhost:${server.tlsPort}`);
    await until(() => client.responses.length === 1);
    client.ask(server.uri);
    await until(() => client.failures.length === 1);
    expect(server.requests).toHaveLength(1);
  });

  it('gives up on a server that stalls the handshake, and never falls back to clear text', async () => {
    let received = '';
    const server = createServer((socket) => socket.on('data', (bytes) => (received += bytes)));
    await once(server.listen(0, '127.0.0.1'), 'listening');
    closeAfterTest(() => server.close());
    const client = await secure(good, { limits: { handshakeTime: 50 } });
    client.ask(`sips:127.0.0.1:${server.address().port}`);
    await until(() => client.failures.length === 1 && received !== '');
    expect([client.causes, client.sip.counters.sent]).toEqual([['the handshake took too long'], 1]);
    expect(received).not.toContain('MESSAGE');
  });

  it('fails a sips: request when it has no TLS', async () => {
    const [client, server] = [await endpoint(), await endpoint()];
    client.ask(`sips:${server.sentBy}`);
    await until(() => client.failures.length === 1);
    expect([client.sip.counters.sent, client.sip.sentByFor('127.0.0.1', 'TLS')]).toEqual([0, undefined]);
  });
});

describe('as a server', () => {
  const OLD = { minVersion: 'TLSv1', maxVersion: 'TLSv1.1', ciphers: 'DEFAULT@SECLEVEL=0' };

  it.each([
    ['no certificate', () => ({}), /did not return a certificate/],
    ['a certificate of another CA', () => foreign, /VERIFY|ISSUER/],
    ['one of another CA on TLS 1.2', () => ({ ...foreign, maxVersion: 'TLSv1.2' }), /VERIFY|ISSUER/],
    ['TLS 1.1', () => ({ ...good, ...OLD }), /unsupported protocol/],
  ])('refuses a client with %s', async (_, options, cause) => {
    const server = await secure();
    expect(await askOverTls(server.tlsPort, options())).toBe('');
    await until(() => server.sip.connections === 0 && server.causes.length > 0);
    expect([server.sip.counters.received, server.causes]).toEqual([0, [expect.stringMatching(cause)]]);
  });

  it('asks for no certificate without a CA', async () => {
    const server = await secure({ ...good, ca: undefined });
    expect(await askOverTls(server.tlsPort, { maxVersion: 'TLSv1.2' })).toMatch(/^SIP\/2.0 200/);
  });

  it.each([
    ['clear text', request('sip:bob@b.test', '127.0.0.1').text, 4000],
    ['silence', '', 50],
    ['half a handshake', '\x16\x03\x01\x02\x00\x01', 50],
  ])('closes on %s', async (_, text, handshakeTime) => {
    const server = await secure(good, { limits: { handshakeTime } });
    const peer = await tcpPeer(server.tlsPort);
    peer.socket.write(text, 'latin1');
    await until(() => peer.closed && server.sip.connections === 0 && server.sip.counters.tlsFailures === 1);
    expect(peer.received).not.toContain('SIP');
    expect(server.sip.counters.received).toBe(0);
  });

  it('applies trust and limits before the handshake', async () => {
    const server = await secure(good, { limits: { maxPerAddress: 1 }, trusted: (address) => address === '127.0.0.1' });
    const first = await tcpPeer(server.tlsPort);
    const refused = [await tcpPeer(server.tlsPort), await tcpPeer(server.tlsPort, '127.0.0.2')];
    await until(() => refused.every(({ closed }) => closed));
    expect([first.closed, server.sip.counters.connectionsRefused]).toEqual([false, 2]);
    first.socket.destroy();
    await until(() => server.sip.connections === 0);
    const client = await secure();
    client.ask(server.uri);
    await until(() => client.responses.length === 1);
    await client.sip.close();
    await until(() => server.sip.connections === 0);
    expect(await askOverTls(server.tlsPort, good)).toMatch(/^SIP\/2.0 200/);
  });
});

it.each([
  ['DNS:A.test', 'a.TEST.', true],
  ['DNS:*.a.test', 'b.a.test', false],
  ['DNS:a.test', 'common.test', false],
  ['', 'common.test', true],
  ['URI:sip:a.test', 'a.test', true],
  ['URI:sip:a.test,DNS:b.test', 'b.test', false],
  ['URI:sip:alice@a.test', 'a.test', false],
  ['IP:2001:db8::1', '2001:db8:0::1', true],
  ['DNS:192.0.2.1', '192.0.2.1', false],
])('a certificate for "%s" certifies %s: %s (RFC 5922 section 7)', async (names, name, expected) => {
  const keys = await webcrypto.subtle.generateKey({ name: 'ECDSA', namedCurve: 'P-256' }, true, ['sign']);
  const entries = [...names.matchAll(/(DNS|URI|IP):([^,]+)/g)].map(([, type, value]) => ({
    type: type === 'URI' ? 'url' : type.toLowerCase(),
    value,
  }));
  const extensions = names ? [new x509.SubjectAlternativeNameExtension(entries)] : [];
  const made = await x509.X509CertificateGenerator.createSelfSigned(
    { name: 'CN=common.test', keys, extensions },
    webcrypto,
  );
  expect(certifies(new X509Certificate(made.toString('pem')), name)).toBe(expected);
});
