import { once } from 'node:events';
import { SecuritySetup } from '@sidetone/contracts';
import { DtlsIdentity } from '@sidetone/media-transport';
import { negotiate } from '../src/media/negotiation.js';
import { bootstrap, handset, startDcsf, startMf, waitFor } from './test-mf.js';

const { ACTIVE, PASSIVE, ACTPASS } = SecuritySetup;
const local = (context) => context.ue[0].dcMedia.localDcEndpoint;
const causes = (mf) => mf.events('associationClosed').map(({ cause }) => cause);

describe('negotiation', () => {
  const step = (before, { port = 1, tlsId = 'x', print = 'SHA-1 AA', setup }, offered) => {
    const dc = { sctpPort: 5000, fingerprints: [print], tlsId, securitySetup: setup };
    return negotiate(before, { address: '127.0.0.1', port }, dc, offered);
  };
  // Each row: the first remote fields and the next; then our role, and whether association and tls-id are new.
  it.each([
    ['a refresh', { setup: ACTPASS }, { setup: ACTPASS, print: 'sha-1 aa', tlsId: ' x' }, PASSIVE, false, false],
    ['a re-offer to an active MF', { setup: PASSIVE }, { setup: ACTPASS }, ACTIVE, false, false],
    ['the answer to our re-offer', { setup: ACTPASS }, { setup: ACTIVE }, PASSIVE, false, false],
    ['a move under one tls-id', { setup: ACTPASS }, { setup: ACTPASS, port: 2 }, PASSIVE, false, false],
    [
      'a move without tls-id',
      { setup: ACTPASS, tlsId: '' },
      { setup: ACTPASS, tlsId: '', port: 2 },
      PASSIVE,
      true,
      true,
    ],
    ['a new role', { setup: ACTIVE, tlsId: '' }, { setup: PASSIVE, tlsId: '' }, ACTIVE, true, false],
    ['an offer with a new tls-id', { setup: ACTPASS }, { setup: ACTPASS, tlsId: 'y' }, PASSIVE, true, true],
    ['a new certificate', { setup: ACTPASS }, { setup: ACTPASS, print: 'SHA-1 BB' }, PASSIVE, true, true],
    ["another fork's answer", { setup: ACTIVE }, { setup: PASSIVE, tlsId: 'y', port: 2 }, ACTIVE, true, false],
    ["an answerer's own new offer", { setup: PASSIVE }, { setup: ACTPASS, tlsId: 'y' }, PASSIVE, true, true],
  ])('takes %s', (_, first, next, ...expected) => {
    const offered = first.setup !== ACTPASS;
    const { agreement, newAssociation, newTlsId } = step(step(undefined, first, offered).agreement, next, offered);
    expect([agreement.setup, newAssociation, newTlsId]).toEqual(expected);
  });
});

it('dials a passive answerer, and keeps role, URL and association when it re-offers', async () => {
  const [mf, dcsf, ue] = [await startMf(), await startDcsf(), await handset()];
  const offer = await mf.create({ ue: [{ url: dcsf.url }] });
  ue.dial(offer.ue[0], 'passive');
  const answered = await mf.update({ ue: [ue.sdp(PASSIVE)] });
  expect(local(answered)).toEqual({ ...local(offer), securitySetup: ACTIVE });
  await ue.connected();
  expect(local(await mf.update({ ue: [ue.sdp(ACTPASS)] }))).toEqual(local(answered));
  expect([(await ue.get('/a')).text, causes(mf), await mf.metric('associations')]).toEqual(['/a', [], 1]);
});

it('follows a fork whose ClientHello came first, under the tls-id that it offered, and a withdrawal', async () => {
  const [mf, dcsf, first, second] = [await startMf(), await startDcsf(), await handset(), await handset()];
  const offer = await mf.create({ ue: [{ url: dcsf.url }] });
  for (const ue of [first, second]) ue.dial(offer.ue[0]);
  for (const ue of [first, second]) {
    const answered = await mf.update({ ue: [ue.sdp(ACTIVE)] });
    expect([answered.ue[0].localMbEndpoint, local(answered).tlsId]).toEqual([
      offer.ue[0].localMbEndpoint,
      local(offer).tlsId,
    ]);
    await ue.connected();
    expect((await ue.get('/a')).text).toBe('/a');
  }
  expect(await mf.update({ ue: [{}] })).toEqual(offer);
  await waitFor('both to be told', () => !first.endpoint.connected && !second.endpoint.connected);
  expect([causes(mf), await mf.metric('associations')]).toEqual([['replaced', 'remote-withdrawn'], 0]);
});

it('makes a new association on the same ports for a new tls-id, though its ClientHello overtakes the offer', async () => {
  const { mf, ue, media } = await bootstrap();
  ue.endpoint.renewTlsId();
  ue.dial(media);
  await waitFor('the old one to end', () => causes(mf).length);
  const updated = await mf.update({ ue: [ue.sdp()] });
  expect(updated.ue[0].localMbEndpoint).toEqual(media.localMbEndpoint);
  expect(local(updated).tlsId).not.toBe(media.dcMedia.localDcEndpoint.tlsId);
  await ue.connected();
  expect((await ue.get('/again')).text).toBe('/again');
});

it('refuses a wrong certificate, and goes on waiting for the right one', async () => {
  const [mf, dcsf, ue] = [await startMf(), await startDcsf(), await handset()];
  const impostor = await handset({ identity: await DtlsIdentity.create() });
  const sdp = (sender) => ({ ...ue.sdp(), remote: sender.sdp().remote, url: dcsf.url });
  const context = await mf.create({ ue: [sdp(impostor)] });
  impostor.dial(context.ue[0]);
  await once(impostor.endpoint, 'disconnected');
  expect(mf.lines().at(-1)).toMatch(/^ue\/m failed to connect: fingerprint-mismatch/);
  await mf.update({ ue: [sdp(ue)] });
  ue.dial(context.ue[0]);
  await ue.connected();
});

it('resets a stream that leaves the list, and opens those that join it', async () => {
  const { mf, ue } = await bootstrap(undefined, { streams: [0, 38754] });
  await ue.get('/first');
  const closed = once(ue.endpoint, 'streamClosed');
  await mf.update({ ue: [{ ...ue.sdp(), streams: [38754] }] });
  expect(await closed).toEqual([0]);
  await mf.update({ ue: [{ ...ue.sdp(), streams: [0, 10, 38754] }] });
  for (const id of [0, 10, 38754]) ue.endpoint.openStream({ id });
  const statuses = [await ue.get('/', 0), await ue.get('/', 10), await ue.get('/', 38754)].map(({ status }) => status);
  expect(statuses).toEqual([200, 404, 200]);
});

it('takes the IP family of the remote end, even if its offer was in the other', async () => {
  const [mf, dcsf] = [await startMf(), await startDcsf()];
  const address = mf.service.settings.mf.media.listen.at(-1);
  const ue = await handset({ address });
  expect((await mf.create({ ue: [{ url: dcsf.url }] })).ue[0].localMbEndpoint.ip).toBe('127.0.0.1');
  const context = await mf.update({ ue: [ue.sdp()], other: [{}] });
  expect([context.ue[0].localMbEndpoint.ip, context.other[0].localMbEndpoint.ip]).toEqual([address, address]);
  ue.dial(context.ue[0]);
  await ue.connected();
  expect([(await ue.get('/a')).text, await mf.metric('ports')]).toEqual(['/a', 2]);
});

it('tells the handset when it stops', async () => {
  const { mf, ue } = await bootstrap();
  await ue.get('/');
  const ended = once(ue.endpoint, 'disconnected');
  await mf.service.stop();
  expect((await ended)[0]).toBe('peer-aborted');
  expect(mf.lines().slice(-3)).toEqual([
    'ue/m closed: freed',
    expect.stringMatching(/^ue\/m freed: \d{3,} bytes in, \d{3,} out$/),
    'context deleted: mf stopped',
  ]);
});
