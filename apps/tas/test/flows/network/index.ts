import { EventRecord } from '@sidetone/contracts';
import { seededRandom, SimulatedNetwork } from '@sidetone/sip/testing';
import { TimerQueue } from '@sidetone/timers';
import { Calls } from '../../../src/calls/calls.js';
import { keepLeases } from '../../../src/calls/leases.js';
import { Isc } from '../../../src/isc/isc.js';
import { eventsOf } from '../../../src/replay/index.js';
import { answerTo, voice } from './descriptions.js';
import { checkInvariants } from './invariants.js';
import { Party, TAS } from './party.js';
import { Dcsf, Mf } from './peers.js';

export * from './descriptions.js';
export * from './party.js';
export * from './peers.js';

/** Long enough for any exchange that involves no timer. */
const SETTLING = 60;

export const CAPABLE = { known: true, dataChannelAllowed: true, registered: true, dataChannelCapable: true };

const POLICY = {
  setupTimeoutSeconds: 300,
  maxCallSeconds: 86_400,
  followRedirects: 'terminating',
  dataChannel: { unauthorized: 'remove', timeoutMs: 1000 },
};

const networks = [];

afterEach(() => networks.splice(0).forEach((each) => each.check()));

/** The TAS as it runs, less its sockets and database, between three parties in simulated time. */
export function network({
  profiles = {},
  policy = {},
  conditions = {},
  overload = () => undefined,
  checked = true,
} = {}) {
  const clock = new TimerQueue(1_800_000_000_000);
  const wire = new SimulatedNetwork(clock, conditions);
  const [dcsf, mf] = [new Dcsf(clock), new Mf(clock)];
  const random = seededRandom(7);
  const stored = [];
  const log = {
    delay: 2,
    append(record, onStored) {
      stored.push(EventRecord.encode(record).finish());
      clock.after(this.delay, onStored);
      return true;
    },
  };
  const ports = { scheduler: clock, log, send: (message) => layer.send(message), askDcsf: dcsf.ask, askMf: mf.ask };
  const calls = new Calls(ports);
  keepLeases(calls, ports);
  const unknown = { known: false, dataChannelAllowed: false, standaloneAllowed: false, registered: false };
  const profileOf = (identity) => ({
    ...{ identity, ...unknown, dataChannelCapable: false, multiplexingCapable: false },
    ...profiles[/:([^@]*)/.exec(identity)[1]],
  });
  const isc = new Isc({
    ...ports,
    calls,
    overload,
    directory: { profileOf },
    policy: { ...POLICY, ...policy },
    sentByFor: (address) => ({ host: address.includes(':') ? 'fd00::1' : TAS, port: 5060 }),
    randomId: () => Array.from({ length: 32 }, () => Math.floor(random() * 16).toString(16)).join(''),
  });
  const layer = wire.attach({ address: [TAS, 'fd00::1'], trusted: (address) => address !== '10.9.9.9' }, isc);

  const pace = { step: SETTLING };
  const party = (name, address, tcp) => new Party(name, address, wire, () => clock.advanceBy(pace.step), tcp);
  const [alice, bob, carol] = [party('alice', '10.0.0.2'), party('bob', '10.0.0.3'), party('carol', '10.0.0.4')];
  const events = () => stored.flatMap((bytes) => eventsOf(EventRecord.decode(bytes)));
  const result = {
    ...{ alice, bob, carol, party, dcsf, mf, clock, wire, log, pace, calls, stored, events },
    wait: (seconds) => clock.advanceBy(1000 * seconds),
    facts: (name) => events().flatMap(({ $case, value }) => ($case === name ? [value] : [])),
    /** How many calls, DCSF sessions and MF contexts are live. */
    live: () => [calls.size, dcsf.sessions.size, mf.contexts.size],
    check: () => checkInvariants(stored, calls),
    /** Alice calls, and Bob answers with all that he is offered. */
    connect(invite = {}, answer = {}) {
      alice.calls(bob, { sdp: voice(alice), ...invite });
      bob.responds('INVITE', 200, { sdp: answerTo(bob, bob.last('INVITE')), ...answer });
      alice.acks();
      return result;
    },
  };
  if (checked) networks.push(result);
  return result;
}
