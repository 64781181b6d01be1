import { nextTimer, type Call, type CallEvent, type Input, type Outcome } from '@sidetone/call';
import type { CallStarted, dc1, dc2 } from '@sidetone/contracts';
import type { EventLog } from '@sidetone/event-log';
import { serverTransactionKey, type SipMessage, type SipRequest } from '@sidetone/sip';
import type { Scheduler, Timer } from '@sidetone/timers';
import { b2bua } from '../b2bua.js';
import { recordOf } from './call-record.js';

/** Calls back at most once, and later. The call has its own deadline. */
export type Ask<Request, Response> = (request: Request, answered: (response: Response) => void) => void;

/** The world as the calls see it: real in the service, simulated in tests. */
export interface CallPorts {
  readonly scheduler: Scheduler;
  readonly log: Pick<EventLog, 'append'>;
  readonly send: (message: SipMessage) => void;
  readonly askDcsf: Ask<dc1.Dc1Request, dc1.Dc1Response>;
  readonly askMf: Ask<dc2.Dc2Request, dc2.Dc2Response>;
  /** Sees each event once it is stored. */
  readonly observe?: (event: CallEvent) => void;
}

interface LiveCall {
  /** The fold of the call's records. */
  call: Call;
  records: number;
  readonly inviteKey: string;
  alarm: { readonly name: string; readonly at: number; readonly timer: Timer } | undefined;
}

/** Runs the live calls: decides each input, stores the events, and only then lets their effects happen. */
export class Calls {
  private readonly live: Map<string, LiveCall> = new Map();
  /** A CANCEL carries no tag of ours, only its INVITE's branch. */
  private readonly keysByInvite: Map<string, string> = new Map();

  constructor(private readonly ports: CallPorts) {}

  get size(): number {
    return this.live.size;
  }

  *[Symbol.iterator](): Generator<Call> {
    for (const { call } of this.live.values()) yield call;
  }

  keyOfCancelled(cancel: SipRequest): string | undefined {
    return this.keysByInvite.get(serverTransactionKey(cancel, 'INVITE'));
  }

  start(started: CallStarted, message: SipRequest, source: string): void {
    const time = this.ports.scheduler.now();
    const outcome = b2bua.start(started, { $case: 'sipReceived', value: { message, source } }, time);
    const live = { call: outcome.call, records: 0, inviteKey: serverTransactionKey(message), alarm: undefined };
    this.live.set(started.callKey, live);
    this.keysByInvite.set(live.inviteKey, started.callKey);
    this.commit(live, outcome, time);
  }

  /** False when there is no such call. If deciding throws, the call is released and the error passed on. */
  take(callKey: string, input: Input): boolean {
    const live = this.live.get(callKey);
    if (!live) return false;
    const time = this.ports.scheduler.now();
    try {
      this.commit(live, b2bua.decide(live.call, input, time), time);
    } catch (error) {
      if (input.$case === 'releaseRequested' || live.call.phase === 'released') this.forget(live);
      else this.take(callKey, { $case: 'releaseRequested', value: { reason: 'an internal error' } });
      throw error;
    }
    return true;
  }

  private commit(live: LiveCall, outcome: Outcome, time: number): void {
    const { call, events } = outcome;
    const { callKey } = call.context;
    const accepted = this.ports.log.append(recordOf(outcome, live.records, time), () => {
      for (const event of events) this.effect(callKey, event);
    });
    live.call = call;
    live.records++;
    if (accepted && call.phase !== 'ended') this.arm(live);
    else this.forget(live);
    if (!accepted) throw new Error(`The event log is full, so call ${callKey} is dropped`);
  }

  private effect(callKey: string, event: CallEvent): void {
    const { send, askDcsf, askMf, observe } = this.ports;
    observe?.(event);
    if (event.$case === 'sipSent') send(event.value.message);
    else if (event.$case === 'dc1Requested' && event.value.request) {
      const { id } = event.value;
      askDcsf(event.value.request, (response) => this.take(callKey, { $case: 'dc1Answered', value: { id, response } }));
    } else if (event.$case === 'dc2Requested' && event.value.request) {
      const { id } = event.value;
      askMf(event.value.request, (response) => this.take(callKey, { $case: 'dc2Answered', value: { id, response } }));
    }
  }

  /** The call's timers are in its state; only the earliest is really set. */
  private arm(live: LiveCall): void {
    const next = nextTimer(live.call);
    if (next?.at === live.alarm?.at && next?.name === live.alarm?.name) return;
    live.alarm?.timer.cancel();
    live.alarm = undefined;
    if (!next) return;
    const { scheduler } = this.ports;
    const { name, at } = next;
    const timer = scheduler.after(at - scheduler.now(), () => {
      live.alarm = undefined;
      this.take(live.call.context.callKey, { $case: 'timerFired', value: { name } });
    });
    live.alarm = { name, at, timer };
  }

  private forget(live: LiveCall): void {
    const { callKey } = live.call.context;
    live.alarm?.timer.cancel();
    this.live.delete(callKey);
    if (this.keysByInvite.get(live.inviteKey) === callKey) this.keysByInvite.delete(live.inviteKey);
  }
}
