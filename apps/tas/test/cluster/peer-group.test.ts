import { TimerQueue } from '@sidetone/timers';
import { overloadOf } from '../../src/overload.js';
import { reachOnDc1, reachOnDc2 } from '../../src/peers/connect.js';
import { PeerGroup } from '../../src/peers/peer-group.js';

const UP = { healthy: true, draining: false };
const DOWN = { healthy: false, draining: false };
const notify = (event) => ({ $case: 'notify', value: { eventType: `EVENT_TYPE_SESSION_${event}` } });

function group(reachOf, states, unreachable = []) {
  const [clock, asked] = [new TimerQueue(), []];
  const peers = Object.entries(states).map(([id, state]) => ({ id, ...state }));
  const request = async (id) => {
    asked.push(id);
    const reached = peers.some((each) => each.id === id && each.healthy) && !unreachable.includes(id);
    return reached
      ? { ok: true, response: { outcome: { $case: 'fine' } } }
      : { ok: false, failure: 'unavailable', detail: '' };
  };
  const pool = { peers, request, pick: () => peers.find(({ healthy, draining }) => healthy && !draining)?.id };
  const made = new PeerGroup({ pool, scheduler: clock, timeout: 1, reachOf });
  const ask = (operation, holder = '') =>
    new Promise((done) => made.ask({ operation }, holder, (response) => done([asked, response.outcome.$case])));
  return { made, ask, clock };
}

it.each([
  [
    'an update to the MF that holds the context',
    reachOnDc2,
    { a: UP, b: UP },
    { $case: 'updateContext' },
    'b',
    ['b'],
    'fine',
  ],
  [
    'an update to no other, if that one is down',
    reachOnDc2,
    { a: UP, b: DOWN },
    { $case: 'updateContext' },
    'b',
    ['b'],
    'problem',
  ],
  [
    'a delete to all, if none has answered yet',
    reachOnDc2,
    { a: UP, b: UP },
    { $case: 'deleteContext' },
    '',
    ['a', 'b'],
    'fine',
  ],
  [
    'a create nowhere, with a problem, if none is up',
    reachOnDc2,
    { a: DOWN },
    { $case: 'createContext' },
    '',
    [''],
    'problem',
  ],
  [
    'an event to the DCSF that holds the session',
    reachOnDc1,
    { a: UP, b: UP },
    notify('TERMINATION'),
    'b',
    ['b'],
    'fine',
  ],
  [
    'an event to another, if that one is down',
    reachOnDc1,
    { a: UP, b: DOWN },
    notify('TERMINATION'),
    'b',
    ['a'],
    'fine',
  ],
  ['a new session to one DCSF', reachOnDc1, { a: UP, b: UP }, notify('ESTABLISHMENT_REQUEST'), '', ['a'], 'fine'],
  [
    'a cancel to all, if none has answered yet',
    reachOnDc1,
    { a: UP, b: UP },
    notify('ESTABLISHMENT_CANCEL'),
    '',
    ['a', 'b'],
    'fine',
  ],
])('sends %s', async (_, reachOf, states, operation, holder, asked, outcome) => {
  expect(await group(reachOf, states).ask(operation, holder)).toEqual([asked, outcome]);
});

it('tries another MF when the chosen one has just died', async () => {
  expect(await group(reachOnDc2, { a: UP, b: UP }, ['a']).ask({ $case: 'createContext' })).toEqual([
    ['a', 'b'],
    'fine',
  ]);
});

it.each([
  ['a silent MF after a second', { a: DOWN, b: UP }, 1000],
  ['the last MF after five, in case it restarts', { a: DOWN }, 5000],
  ['a draining MF at once', { a: { ...UP, draining: true }, b: UP }, 0],
  ['the last MF never, while it only drains', { a: { ...UP, draining: true } }, 20_000],
])('gives up %s', (_, states, after) => {
  const { made, clock } = group(reachOnDc2, states);
  while (made.conditionOf('a').loss === undefined && clock.now() < 20_000) clock.advanceBy(250);
  expect(clock.now()).toBe(after);
});

it('sheds new calls once a backlog has lasted a second, and at once if it comes straight back', () => {
  const clock = new TimerQueue();
  let delay = 0;
  const overload = overloadOf(clock, {
    calls: () => 0,
    maxCalls: 1,
    queueDelay: () => delay,
    maxQueueDelayMs: 250,
    logIsBehind: () => false,
  });
  const sheds = [
    [300, 0],
    [300, 900],
    [300, 100],
    [100, 100],
    [300, 100],
    [100, 100],
    [300, 6000],
    // Another pause, with no call in between to see that the last one ended.
    [300, 60_000],
  ].map(([queued, later]) => {
    delay = queued;
    clock.advanceBy(later);
    return overload() !== undefined;
  });
  expect(sheds).toEqual([false, false, true, false, true, false, false, false]);
});
