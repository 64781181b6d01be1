import { createHash, randomBytes } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { dc1, dc2, SecuritySetup } from '@sidetone/contracts';
import { openEventReader } from '@sidetone/event-log';
import { createLogger, RealTimeScheduler } from '@sidetone/platform';
import { RpcClient } from '@sidetone/rpc';
import * as fc from 'fast-check';
import { establish, line, SERVED } from '../../apps/dcsf/test/notifications.js';
import { packageOf } from '../../apps/dcsf/test/zips.js';
import { CALL, dc2Operations, signalled } from '../../apps/mf/test/dc2-requests.js';
import { prepareStack, waitFor } from '../support/stack.js';
import { aiortcPeer } from './aiortc/aiortc-peer.js';

const { ACTIVE, PASSIVE } = SecuritySetup;
const PACKAGE = packageOf({ appId: 'org.example.large' }, { 'large.bin': randomBytes(3 * 1024 * 1024) });
const DOWNLOAD = '/applications?appid=org.example.large&sdkVersion=1';
const WHOLE = { status: 200, etag: expect.any(String), sha256: createHash('sha256').update(PACKAGE).digest('hex') };

const logger = createLogger('test', 'silent');
const scheduler = new RealTimeScheduler(logger);
const [services, clients] = [[], []];
let stack, mf, url;

async function connect(definition, { listen: host, port }) {
  const client = new RpcClient(definition, { address: { host, port }, scheduler, logger });
  clients.push(client);
  await waitFor(definition.fullName, () => client.connected);
  return client;
}

// The test plays the TAS between a real DCSF and a real MF.
beforeAll(async () => {
  stack = await prepareStack({ env: { SIDETONE_ADMIN_TOKEN: 'interop' } });
  services.push(stack.spawn('dcsf'), stack.spawn('mf'));
  for (const name of ['dcsf', 'mf']) await waitFor(name, async () => (await stack.fetch(name, '/readyz')).ok);
  const headers = { 'content-type': 'application/zip' };
  expect((await stack.fetch('dcsf', '/v1/applications', { method: 'POST', headers, body: PACKAGE })).ok).toBe(true);

  const dcsf = await connect(dc1.SessionEventControlServiceDefinition, stack.settings.dcsf.dc1);
  const operation = { $case: 'notify', value: establish(SERVED, line('m', [0])) };
  const { response } = await dcsf.request({ call: CALL, operation }, 20_000);
  url = response.outcome.value.mediaInstructionSet[0].dcMediaSpecification.replaceHttpUrls[0].replaceHttpUrl;
  mf = dc2Operations(await connect(dc2.MediaResourceManagementServiceDefinition, stack.settings.mf.dc2));
});

afterEach(async () => {
  await Promise.all([mf.delete(), mf.delete('proxy')]);
  for (const gauge of ['contexts', 'ports', 'associations']) {
    expect(await stack.metric('mf', `sidetone_mf_${gauge}`)).toBe(0);
  }
});

afterAll(async () => {
  for (const client of clients) client.close();
  scheduler.stop();
  await Promise.all(services.map((service) => service.stop()));
  await stack.stop();
});

const dial = (ue, { dcMedia }, { ip, portNumber }, options) =>
  ue.ask('connect', { ip, port: portNumber, fingerprint: dcMedia.localDcEndpoint.fingerprints[0], ...options });

/** The MF offers, and aiortc answers in `role`. */
async function call({ role = 'active', sdp = {}, media = {}, ...options } = {}) {
  const ue = await aiortcPeer();
  const { streams = [0] } = media;
  for (const stream of streams) await ue.ask('open', { stream });
  const [offer] = (await mf.create({ ue: [{ url, streams }] })).ue;
  const answer = signalled({ ...ue, ...sdp }, role === 'active' ? ACTIVE : PASSIVE);
  await Promise.all([
    dial(ue, offer, offer.localMbEndpoint, { role, ...options }),
    mf.update({ ue: [{ ...answer, ...media }] }),
  ]);
  return { ue, at: offer.localMbEndpoint, get: (target, stream = 0) => ue.ask('get', { stream, target }) };
}

describe.each([0, 0.02])('at a loss of %d', (loss) => {
  it.each([
    ['active', 'sends'],
    ['active', 'answers'],
    ['passive', 'sends'],
    ['passive', 'answers'],
  ])('aiortc downloads 3 MB when it is %s and %s the INIT', async (role, init) => {
    const { get } = await call({ role, send_init: init === 'sends', loss });
    const download = await get(DOWNLOAD);
    expect(download).toMatchObject(WHOLE);
    expect(download.lost > 40).toBe(loss > 0);
  });
});

it.each(['active', 'passive'])('aiortc is refused with a wrong fingerprint when it is %s', async (role) => {
  const failures = 'sidetone_mf_associations_ended_total{outcome="failed",cause="fingerprint-mismatch"}';
  const before = await stack.metric('mf', failures).catch(() => 0);
  const fingerprint = `SHA-256 ${Array(32).fill('0A').join(':')}`;
  await expect(call({ role, sdp: { fingerprint } })).rejects.toThrow('DTLS handshake failed');
  expect(await stack.metric('mf', failures)).toBe(before + 1);
});

it('aiortc downloads through the UDP proxy, from the HTTP proxy of the same MF', async () => {
  const ue = await aiortcPeer();
  await ue.ask('open', { stream: 100 });
  const sdp = signalled(ue, SecuritySetup.ACTPASS);
  const proxy = (remote) => ({ ue: [{ udp: true, remote: sdp.remote }], far: [{ udp: true, remote }] });
  const ports = await mf.create(proxy(), 'proxy');
  const [far] = (await mf.create({ ue: [{ ...sdp, remote: ports.far[0].localMbEndpoint, streams: [100], url }] })).ue;
  await Promise.all([
    dial(ue, far, ports.ue[0].localMbEndpoint, { role: 'active' }),
    mf.update(proxy(far.localMbEndpoint), 'proxy'),
  ]);
  expect(await ue.ask('get', { stream: 100, target: DOWNLOAD })).toMatchObject(WHOLE);
});

it('aiortc uses stream 38754, resets it and opens it again', async () => {
  const { ue, get } = await call({ media: { streams: [38754] } });
  for (let round = 0; round < 3; round++) {
    expect((await get('/applicationlist', 38754)).status).toBe(200);
    await ue.ask('reset', { stream: 38754 });
    await ue.ask('open', { stream: 38754 });
  }
  expect(await get(DOWNLOAD, 38754)).toMatchObject(WHOLE);
});

it('aiortc sees a stream close when it leaves the context, and uses it when it is back', async () => {
  const { ue, get } = await call({ media: { streams: [0, 10] } });
  await get('/', 10);
  const list = (streams) => mf.update({ ue: [{ ...signalled(ue, ACTIVE), streams }] });
  await list([0]);
  await expect(ue.ask('receive', { stream: 10 })).rejects.toThrow('channel 10 is closed');
  await list([0, 10]);
  await ue.ask('open', { stream: 10 });
  expect((await get('/', 10)).status).toBe(200);
});

it('aiortc gets no message above its max-message-size of 1024', async () => {
  const { get } = await call({ media: { maxMessageSize: 1024 } });
  expect(await get(DOWNLOAD)).toMatchObject({ ...WHOLE, largestMessage: 1024 });
});

it('aiortc downloads after junk from its own address, and amid junk from another', async () => {
  const { ue, at, get } = await call();
  const start = fc.constantFrom('', '00010000', '80', '15fefd0000', '16fefd0000', '17fefd0001');
  const datagram = fc.tuple(start, fc.uint8Array({ maxLength: 1400, size: 'max' }));
  const samples = await fc.sample(datagram, { seed: 1, numRuns: 100 });
  const datagrams = samples.map(([head, rest]) => head + Buffer.from(rest).toString('hex'));
  await ue.ask('junk', { datagrams });
  const download = get(DOWNLOAD);
  const stranger = createSocket('udp4');
  for (const hex of datagrams)
    await new Promise((sent) => stranger.send(Buffer.from(hex, 'hex'), at.portNumber, at.ip, sent));
  stranger.close();
  expect(await download).toMatchObject(WHOLE);
  for (const reason of ['malformed', 'unknown_source']) {
    expect(await stack.metric('mf', `sidetone_mf_ignored_datagrams_total{reason="${reason}"}`)).toBeGreaterThan(20);
  }
});

it("the MF's events of a download are stored under the call, and neither they nor its log hold the URL", async () => {
  const { get } = await call();
  await get(DOWNLOAD);
  const reader = await openEventReader(stack.settings);
  const stored = await waitFor('the event', async () => {
    const text = JSON.stringify(await reader.recordsOf(CALL.callKey));
    return (
      text.includes(`"path":"/applications","status":200,"requestBytes":0,"responseBytes":${PACKAGE.length}`) && text
    );
  }).finally(() => reader.close());
  expect(stored + services[1].stdout).not.toContain(url.split('/').at(-2));
});
