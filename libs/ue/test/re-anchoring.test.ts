import { responseTo } from '@sidetone/sip';
import { AUDIO, bench, channel, portsOf, sdp } from './bench.js';

const line = (port, setup, tlsId) => channel(port, [0], setup, ...(tlsId ? [`a=tls-id:${tlsId}`] : []));
const [OLD, NEW] = ['a'.repeat(20), 'b'.repeat(20)];
const attribute = (message, name) => new RegExp(`a=${name}:(.*)`).exec(message.body)?.[1];
const turn = () => new Promise(setImmediate);

async function callee(tlsId) {
  const all = bench();
  await all.register();
  all.invite(sdp(AUDIO, line(7000, 'actpass', tlsId)));
  all.calls[0].answer();
  all.inDialog('ACK', 1);
  all.events.length = 0;
  return { ...all, call: all.calls[0] };
}

async function caller() {
  const all = bench();
  await all.register();
  const call = all.call();
  all.answer('INVITE', 200, { body: sdp(AUDIO, line(7000, 'active', OLD), channel(0, [], 'active')) });
  all.events.length = 0;
  return { ...all, call };
}

it.each([
  ['a new address', OLD, line(8000, 'actpass', OLD), 'local moved to 8000', 'id0'],
  ['a new tls-id', OLD, line(8000, 'actpass', NEW), 'local active to 8000', 'id1'],
  ['a new fingerprint', OLD, line(7000, 'actpass', OLD).replace('0A:1B', '2C:3D'), 'local active to 7000', 'id1'],
  ['a new address and no tls-id', '', line(8000, 'actpass'), 'local active to 8000', 'id1'],
  ['port 0', OLD, line(0, 'actpass', OLD), 'local closed', undefined],
])('answers a re-INVITE with %s (RFC 8842)', async (_, first, next, event, ownTlsId) => {
  const { inDialog, last, events } = await callee(first);
  inDialog('INVITE', 2, sdp(AUDIO, next));
  expect([events, attribute(last('200 INVITE'), 'tls-id')]).toEqual([[event], ownTlsId]);
});

it('stays passive when its association only moves', async () => {
  const { inDialog, last, events } = await caller();
  inDialog('INVITE', 1, sdp(AUDIO, line(8000, 'actpass', OLD), channel(0, [], 'active')));
  expect([events, attribute(last('200 INVITE'), 'setup')]).toEqual([['local moved to 8000'], 'passive']);
});

it('gives a new tls-id to a line that was closed and comes back', async () => {
  const { inDialog, last } = await callee(OLD);
  inDialog('UPDATE', 2, sdp(AUDIO, line(0, 'actpass')));
  inDialog('UPDATE', 3, sdp(AUDIO, line(8000, 'actpass', NEW)));
  expect([portsOf(last('200 UPDATE')), attribute(last('200 UPDATE'), 'tls-id')]).toEqual([[6000, 6002], 'id1']);
});

it.each([
  [line(8000, 'passive', OLD), 'local moved to 8000'],
  [line(8000, 'active', NEW), 'local passive to 8000'],
  [line(0, 'active'), 'local closed'],
])('follows the answer to its own re-INVITE, also when that comes twice (%#)', async (next, event) => {
  const { call, answer, send, all, events } = await callee(OLD);
  const accepted = call.reinvite();
  send(answer('INVITE', 200, { body: sdp(AUDIO, next) }));
  expect([await accepted, events, all('ACK').length > 0, all('BYE')]).toEqual([true, [event], true, []]);
});

it.each([
  ['caller', caller, 2000, 2000],
  ['callee', () => callee(OLD), 0, 2000],
])('as the %s, tries its re-INVITE again after glare (RFC 3261 14.1)', async (_, party, quiet, window) => {
  const { call, answer, inDialog, all, last, clock } = await party();
  const accepted = call.reinvite();
  const [first, count] = [last('INVITE'), all('INVITE').length];
  inDialog('INVITE', 2, sdp(AUDIO, line(8000, 'actpass', OLD)));
  expect(all('491 INVITE')).toHaveLength(1);
  answer('INVITE', 491);
  await turn();
  clock.advanceBy(quiet);
  await turn();
  expect(all('INVITE')).toHaveLength(count);
  clock.advanceBy(window);
  await turn();
  expect(last('INVITE').cseq.number).toBe(first.cseq.number + 1);
  answer('INVITE', 200, { body: sdp(AUDIO, line(7000, 'passive', OLD)) });
  expect(await accepted).toBe(true);
});

it('keeps the call when its re-INVITE is refused, and ends it when the dialog is gone', async () => {
  const { call, send, last, all, events } = await caller();
  const refusedWith = (status) => {
    const accepted = call.reinvite();
    send(responseTo(last('INVITE'), status));
    return accepted;
  };
  expect([await refusedWith(488), events]).toEqual([false, []]);
  expect([await refusedWith(481), events, all('BYE').length]).toEqual([false, ['local closed'], 1]);
});
