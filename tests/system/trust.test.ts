import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { adminUrl } from '@sidetone/platform';
import { Tokens } from '../../apps/dcsf/src/mdc1/replacement-url.js';
import { ALICE, answerTo, IscCall, mediaOf } from '../support/isc-call.js';
import { audio, BOOTSTRAP_OFFER, sdp } from '../support/sdp-samples.js';
import { bodyOf, compose, exchangeOverTcp, SipSocket, statusOf } from '../support/sip-socket.js';
import { startStack, waitFor } from '../support/stack.js';

const VOICE = sdp(1, audio(4000));
const ALICE_PATH = `/v1/subscribers/${encodeURIComponent(ALICE)}`;

let stack, scscf, outsider;
beforeAll(async () => {
  stack = await startStack({ settings: { tas: { trustedPeers: ['127.0.0.1'], dataChannel: { timeoutMs: 10_000 } } } });
  await stack.provision(ALICE, { dataChannel: { allowed: true } });
  scscf = await SipSocket.open(stack.settings.tas.sip.port);
  outsider = await SipSocket.open(stack.settings.tas.sip.port, '127.0.0.2');
});
afterAll(async () => {
  await stack?.stop();
  await Promise.all([scscf?.close(), outsider?.close()]);
});
beforeEach(() => void (outsider.received.length = 0));

const register = (socket, user, headers = [], body = '') =>
  compose(
    [...socket.head('REGISTER').map((line) => line.replace(/^To:.*/, `To: <${user}>`)), 'Expires: 600', ...headers],
    body,
  );

/** Runs `action`, and waits until the TAS has turned down one more message because of an address. */
async function turnedDown(action) {
  const count = () => stack.metric('tas', 'sidetone_tas_sip_untrusted_total');
  const before = await count();
  await action();
  await waitFor('the message to be turned down', async () => (await count()) > before);
  await scscf.ping();
}

describe('a source that is not trusted', () => {
  afterEach(() => expect(outsider.received.map(statusOf).filter((status) => status !== 403)).toEqual([]));

  it('starts no call, even with a trusted address in Via', async () => {
    const call = new IscCall(scscf, { offer: VOICE });
    await turnedDown(() => outsider.send(call.invite));
    expect(scscf.received.filter((message) => message.includes(call.id))).toEqual([]);
    expect(await stack.metric('tas', 'sidetone_tas_calls')).toBe(0);
  });

  it('is not served over TCP', async () => {
    const request = () => compose(outsider.head('OPTIONS', undefined, 'TCP'));
    expect([0, 403]).toContain(statusOf(await exchangeOverTcp(scscf.serverPort, request(), '127.0.0.2')));
    expect(statusOf(await exchangeOverTcp(scscf.serverPort, request(), '127.0.0.1'))).toBe(200);
  });

  it('registers no one', async () => {
    const registrations = async () => (await stack.fetch('tas', `${ALICE_PATH}/registrations`)).text();
    const before = await registrations();
    await turnedDown(() => outsider.send(register(outsider, ALICE)));
    expect(await registrations()).toBe(before);
    await scscf.ask(register(scscf, ALICE));
    expect(await registrations()).not.toBe(before);
  });

  it('cannot end a call whose dialog it knows', async () => {
    const call = await new IscCall(scscf, { offer: VOICE }).connect();
    await turnedDown(() => outsider.send(call.request('BYE')));
    expect(await stack.metric('tas', 'sidetone_tas_calls')).toBe(1);
    expect(statusOf(await call.hangUp())).toBe(200);
  });
});

describe('a next hop that is not trusted', () => {
  afterEach(async () => {
    await stack.idle();
    expect(outsider.received).toEqual([]);
  });

  it('gets no INVITE, and the caller is refused', async () => {
    expect(statusOf(await scscf.ask(new IscCall(scscf, { onward: outsider.address }).invite))).toBe(403);
  });

  it('gets no request that is not a call', async () => {
    const route = `Route: <sip:${scscf.server};lr>, <sip:${outsider.address};lr>`;
    expect(statusOf(await scscf.ask(compose([...scscf.head('OPTIONS'), route])))).toBe(403);
  });

  it('gets no ACK or BYE by being named in a Contact', async () => {
    const call = await new IscCall(scscf, { offer: VOICE }).place();
    await turnedDown(() => call.answer(undefined, outsider.address));
    await scscf.ask(call.request('BYE'));
  });
});

describe('the admin APIs', () => {
  const ROUTES = [
    ['tas', 'GET', '/v1/subscribers'],
    ['tas', 'PUT', '/v1/subscribers'],
    ['tas', 'GET', ALICE_PATH],
    ['tas', 'PUT', ALICE_PATH],
    ['tas', 'DELETE', ALICE_PATH],
    ['tas', 'GET', `${ALICE_PATH}/registrations`],
    ['tas', 'GET', '/v1/%73ubscribers?/healthz'],
    ['dcsf', 'GET', '/v1/applications'],
    ['dcsf', 'POST', '/v1/applications'],
    ['dcsf', 'GET', '/v1/applications/org.sidetone.menu/package'],
    ['dcsf', 'DELETE', '/v1/applications/org.sidetone.menu'],
    ['dcsf', 'PUT', '/v1/bootstrap-application'],
  ];

  it.each(ROUTES)('%s refuses %s %s without the right token', async (service, method, path) => {
    const body = method.startsWith('P') ? '{}' : undefined;
    for (const authorization of ['', 'Bearer', 'Bearer wrong', `Bearer ${stack.token.slice(0, -1)}`]) {
      const headers = { 'content-type': 'application/json', ...(authorization && { authorization }) };
      const response = await fetch(adminUrl(stack.settings, service) + path, { method, headers, body });
      expect([response.status, response.headers.get('www-authenticate')]).toEqual([
        401,
        expect.stringMatching(/^Bearer/),
      ]);
    }
  });

  it('changed nothing, and serve those who have it', async () => {
    expect(await (await stack.fetch('tas', ALICE_PATH)).json()).toMatchObject({ dataChannel: { allowed: true } });
    expect((await stack.fetch('dcsf', '/v1/applications/org.sidetone.menu')).status).toBe(200);
  });
});

it('keeps credentials, media keys and URL tokens out of the data folder', async () => {
  const secrets = ['plainAuthSecret', 'foldedAuthSecret', 'proxyAuthSecret', 'embeddedAuthSecret', 'refusedAuthSecret'];
  const [offerKey, answerKey] = ['offer', 'answer'].map((name) => btoa(name.padEnd(30, '-key')));
  const withKey = (description, key) =>
    description.replace('b=AS:41', `$&\r\na=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:${key}|2^20`);
  const digest = (secret) => `Digest username="alice", response="${secret}"`;
  const headers = [
    `Authorization: ${digest(secrets[0])}`,
    `authorization :\r\n ${digest(secrets[1]).replace(', ', ',\r\n\t')}`,
    `Proxy-Authorization: ${digest(secrets[2])}`,
  ];

  const embedded = register(scscf, ALICE, [`Contact: <${ALICE}>`, `Authorization: ${digest(secrets[3])}`]);
  expect(statusOf(await scscf.ask(register(scscf, ALICE, ['Content-Type: message/sip'], embedded)))).toBe(200);
  const refused = { headers: [`Authorization: ${digest(secrets[4])}`], offer: withKey(VOICE, offerKey).slice(5) };
  expect(statusOf(await scscf.ask(new IscCall(scscf, refused).invite))).toBeGreaterThanOrEqual(400);
  const call = await new IscCall(scscf, { headers, offer: withKey(BOOTSTRAP_OFFER, offerKey) }).place();
  await call.answer(withKey(answerTo(bodyOf(call.forwarded)), answerKey));
  // The far ends still need them.
  expect(call.forwarded).toContain(offerKey);
  expect(call.answered).toContain(answerKey);
  expect(mediaOf(call.answered)).toEqual(['audio', 'application', 'application']);
  await call.hangUp();

  // Here the lab takes Digest, and the MF and the DCSF use the replacement URLs.
  const users = ['sip:carol@ims.example.org', 'sip:dave@ims.example.org'];
  for (const user of users) await stack.provision(user, { dataChannel: { allowed: true } });
  expect(await stack.cli('call', ...users)).toMatchObject({ code: 0 });
  expect(await stack.metric('mf', 'sidetone_mf_http_requests_total{status="200"}')).toBeGreaterThan(0);
  await stack.idle();
  await stack.up.stop();

  const files = readdirSync(stack.dataDir, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile() && entry.name !== 'admin-token')
    .map(({ parentPath, name }) => join(parentPath, name));
  const holding = (text) => files.filter((file) => readFileSync(file).includes(text));
  // Every token of a user begins alike, whatever its call and secret.
  const tokenStarts = [ALICE, ...users].map((servedUser) =>
    new Tokens('any').sign({ call: { servedUser, callKey: '' }, streamId: 0, expiresAt: 0 }).slice(0, 20),
  );
  expect(holding('a=crypto:1 AES_CM_128')).toContain(join(stack.dataDir, 'events', 'tas.sqlite'));
  const forbidden = [...secrets, offerKey, answerKey, ...tokenStarts, 'response="', stack.token];
  expect(forbidden.flatMap((text) => holding(text).map((file) => `${text} in ${file}`))).toEqual([]);
});
