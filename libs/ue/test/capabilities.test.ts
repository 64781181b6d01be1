import { DATA_CHANNEL_FEATURE_TAG, headerValue, MMTEL_FEATURE_TAG } from '@sidetone/sip';
import { AUDIO, bench, channel, portsOf, RELIABLE, sdp } from './bench.js';

const BOOTSTRAP = [channel(7000, [0, 10], 'actpass'), channel(7002, [100], 'actpass', 'a=3gpp-bdc-used-by:receiver')];

const tagsIn = (message) =>
  [MMTEL_FEATURE_TAG, DATA_CHANNEL_FEATURE_TAG].map((tag) => headerValue(message, 'contact').includes(tag));

async function answered(offer, options = {}) {
  const all = bench(options);
  await all.register();
  all.invite(offer);
  all.calls[0].answer();
  all.inDialog('ACK', 1);
  return all;
}

it('repeats its capability in a re-REGISTER, and keeps its channels when the 200 lacks it (TS 24.186 9.2.2.1)', async () => {
  const { handset, calls, clock, all, answer, inDialog, last } = await answered(sdp(AUDIO, ...BOOTSTRAP));
  clock.advanceBy(300_000);
  answer('REGISTER', 200);
  expect(all('REGISTER').map(tagsIn)).toEqual([
    [true, true],
    [true, true],
  ]);
  inDialog('UPDATE', 2, sdp(AUDIO, ...BOOTSTRAP));
  expect([handset.registered.dataChannel, calls[0].bootstrapLines]).toEqual([false, ['local', 'remote']]);
  expect(portsOf(last('200 UPDATE'))).toEqual([6000, 6002, 6004]);
});

it('names its capabilities in 180 and 200, to an offer with no channel and no ICSI (TS 24.186 9.2.3.1, TS 24.173 5.3)', async () => {
  const { inDialog, all } = await answered(sdp(AUDIO));
  inDialog('INVITE', 2, sdp(AUDIO));
  expect([...all('180 INVITE'), ...all('200 INVITE')].map(tagsIn)).toEqual(Array(3).fill([true, true]));
});

it('answers bootstrap lines with port 0 when it may not use data channels (TS 24.186 9.3.3.1.2)', async () => {
  const { last } = await answered(sdp(AUDIO, ...BOOTSTRAP), { dataChannel: false });
  expect([portsOf(last('200 INVITE')), ...tagsIn(last('200 INVITE'))]).toEqual([[6000, 0, 0], true, false]);
});

it.each(['INVITE', 'UPDATE'])(
  'takes bootstrap lines that come in a later %s (TS 24.186 9.3.3.1.3.1)',
  async (method) => {
    const { inDialog, last, events } = await answered(sdp(AUDIO));
    inDialog(method, 2, sdp(AUDIO, ...BOOTSTRAP));
    expect(portsOf(last(`200 ${method}`))).toEqual([6000, 6002, 6004]);
    expect(events).toEqual(['answered', 'local active to 7000', 'remote active to 7002']);
  },
);

it('closes its channels when it hangs up as the callee (TS 24.186 9.3.3.1.5)', async () => {
  const { calls, answer, events } = await answered(sdp(AUDIO, ...BOOTSTRAP));
  calls[0].hangUp();
  answer('BYE', 200);
  expect(events.slice(-3)).toEqual(['local closed', 'remote closed', 'hung up: BYE']);
});

it('takes, as the caller, a bootstrap line that comes in an UPDATE (TS 24.186 9.3.2.1.2)', async () => {
  const { register, call, answer, inDialog, last, events } = bench();
  await register();
  call();
  const refused = channel(0, [], 'active');
  answer('INVITE', 183, { headers: RELIABLE, body: sdp(AUDIO, refused, refused) });
  inDialog('UPDATE', 1, sdp(AUDIO, BOOTSTRAP[0], refused));
  expect([portsOf(last('200 UPDATE')), events]).toEqual([[6000, 6002, 0], ['local active to 7000']]);
});

it('names its capability in responses though the network announced none (TS 24.186 9.2.3.1)', async () => {
  const { register, invite, calls, inDialog, all } = bench();
  await register([]);
  invite(sdp(AUDIO));
  calls[0].answer();
  inDialog('ACK', 1);
  inDialog('INVITE', 2, sdp(AUDIO));
  expect([...all('180 INVITE'), ...all('200 INVITE')].map(tagsIn)).toEqual(Array(3).fill([true, true]));
});
