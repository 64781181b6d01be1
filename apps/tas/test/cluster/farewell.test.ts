import { readMessage, responseTo } from '@sidetone/sip';
import { TimerQueue } from '@sidetone/timers';
import { Farewell } from '../../src/cluster/farewell.js';

const head = ['Via: SIP/2.0/UDP tas;branch=z9hG4bK1', 'From: <sip:a@b>;tag=1', 'To: <sip:c@d>', 'Call-ID: 1'];
const INVITE = readMessage(['INVITE sip:c@d SIP/2.0', ...head, 'CSeq: 1 INVITE', '', ''].join('\r\n'));
const respond = (status) => responseTo(INVITE, status, { toTag: '2' });

let clock, farewell;
beforeEach(() => (farewell = new Farewell((clock = new TimerQueue()))));

function isOverAfter(seconds) {
  clock.advanceBy(1000 * seconds);
  return farewell.isOver;
}

it('waits for the final response to a request that was open at a handover', () => {
  farewell.expect([INVITE]);
  farewell.observe(respond(180), false);
  expect(isOverAfter(60)).toBe(false);
  farewell.observe(respond(200), false);
  expect([isOverAfter(1), isOverAfter(1)]).toEqual([false, true]);
});

it('does not wait for one that came during the handover', () => {
  farewell.observe(respond(200), true);
  farewell.expect([INVITE]);
  expect(isOverAfter(2)).toBe(true);
});

it('forgets one that never comes', () => {
  farewell.expect([INVITE]);
  expect(isOverAfter(181)).toBe(true);
});
