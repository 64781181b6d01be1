import { DATA_CHANNEL_FEATURE_TAG, header, headerValue, MMTEL_FEATURE_TAG } from '@sidetone/sip';
import { digestFields, digestResponse } from '@sidetone/sip/digest';
import { bench, portsOf, UE } from './bench.js';

const challenge = (algorithm) =>
  header('WWW-Authenticate', `Digest realm="r", nonce="n", qop="auth-int,auth", opaque="o", algorithm=${algorithm}`);

it('answers the first challenge that it can, and counts its uses of the nonce', async () => {
  const { handset, answer, last, clock } = bench();
  const registered = handset.register();
  answer('REGISTER', 401, { headers: [challenge('AKAv1-MD5'), challenge('MD5')] });
  answer('REGISTER', 200, { headers: [header('Contact', `<sip:x@y>;expires=9, <sip:alice@${UE}:5060>;expires=100`)] });
  expect((await registered).seconds).toBe(100);
  clock.advanceBy(50_000);
  const given = Object.fromEntries(digestFields(last('REGISTER'), 'authorization')[0]);
  expect(given).toMatchObject({ username: 'alice@ims.test', algorithm: 'MD5', nc: '00000002', opaque: 'o' });
  expect(given.response).toBe(digestResponse({ ...given, password: 'secret', method: 'REGISTER', auth: given }));
});

it('gives up on a registrar that keeps challenging', async () => {
  const { handset, answer } = bench();
  const registered = handset.register();
  for (let round = 0; round < 4; round++) answer('REGISTER', 401, { headers: [challenge('SHA-256')] });
  await expect(registered).rejects.toMatchObject({ status: 401, message: '401 Unauthorized' });
});

it('asks again for the least time that the registrar takes', () => {
  const { handset, answer, last } = bench();
  handset.register(10);
  answer('REGISTER', 423, { headers: [header('Min-Expires', '60')] });
  expect(headerValue(last('REGISTER'), 'expires')).toBe('60');
});

it('knows when its registration has lapsed, and keeps trying', async () => {
  const { handset, register, answer, clock } = bench();
  await register();
  clock.advanceBy(300_000);
  answer('REGISTER', 500);
  expect(handset.registered).toBeDefined();
  clock.advanceBy(300_000);
  expect(handset.registered).toBeUndefined();
  clock.advanceBy(45_000);
  answer('REGISTER', 200);
  expect(handset.registered).toBeDefined();
});

it('de-registers after the REGISTER that is under way, and leaves no timer', async () => {
  const { handset, answer, all, clock } = bench();
  const both = Promise.all([handset.register(), handset.deregister()]);
  expect(all('REGISTER')).toHaveLength(1);
  answer('REGISTER', 200);
  answer('REGISTER', 200);
  await both;
  clock.advanceBy(3_600_000);
  expect([all('REGISTER').map((each) => headerValue(each, 'expires')), clock.size]).toEqual([['600', '0'], 0]);
});

it.each([
  [true, undefined, [6000, 6002, 6004]],
  [true, [], [6000]],
  [false, undefined, [6000]],
])('offers data channels only if it may and the network has them (TS 24.186 9.2, %#)', async (may, caps, ports) => {
  const { register, call, last } = bench({ dataChannel: may });
  await register(caps);
  call();
  const [registered, calling] = ['REGISTER', 'INVITE'].map((name) => headerValue(last(name), 'contact'));
  expect([registered.includes(MMTEL_FEATURE_TAG), registered.includes(DATA_CHANNEL_FEATURE_TAG)]).toEqual([true, may]);
  expect([portsOf(last('INVITE')), calling.includes(DATA_CHANNEL_FEATURE_TAG)]).toEqual([ports, ports.length > 1]);
});
