import type { ReleaseCause } from '@sidetone/contracts';
import type { MediaDescription, SessionDescription } from '@sidetone/sdp';
import type { Header, SipMessage, SipResponse } from '@sidetone/sip';
import type { Decision } from './decide/decision.js';
import type { CallEvent, Input } from './events.js';
import type { Call, CallDialog } from './state/call.js';

/** An m-line under the id that it keeps on every leg. */
export interface Media {
  readonly id: string;
  readonly description: MediaDescription;
}

/** An offer or an answer between two dialogs. The B2BUA puts the media in the order that the far dialog knows. */
export interface Exchange {
  readonly role: 'offer' | 'answer';
  /** As received. */
  readonly sdp: SessionDescription;
  /** Media left out of an offer does not travel on; media left out of an answer is refused with port 0. */
  readonly media: readonly Media[];
}

/** A message about to be carried on from one dialog to another. */
export interface Relay {
  readonly from: CallDialog;
  readonly to: CallDialog;
  readonly message: SipMessage;
  /** Whether it is the caller's initial INVITE, or a response to it. */
  readonly initial: boolean;
  /** The end-to-end header fields to send. */
  readonly headers: readonly Header[];
  readonly exchange: Exchange | undefined;
}

/**
 * One feature of the TAS. Its state is folded from the call's events, and its timers are named `<name>/...`.
 * A call does not end while a service has a timer running.
 */
export interface Service<State = unknown> {
  readonly name: string;
  /** Gets undefined until it first returns something else. */
  evolve?(state: State | undefined, event: CallEvent): State | undefined;
  /** Sees each input other than a SIP message. */
  onInput?(decision: Decision, input: Input): void;
  /** With `wait`, the message is held, and all services are asked again after each later input. */
  onRelay?(decision: Decision, relay: Relay): Relay | 'wait';
  /** After each input, for work of the service's own that may have been waiting. It must do nothing when none is due. */
  advance?(decision: Decision): void;
  /** For `reoffer`: makes the other party's last SDP into what `to` should see. It cannot wait, and emits nothing. */
  onOwnOffer?(decision: Decision, to: CallDialog, offer: Exchange): Exchange;
  /** An offer of the TAS's own was answered. */
  onOwnAnswer?(decision: Decision, answerer: CallDialog, peer: CallDialog): void;
  /** An offer within a dialog was refused, or its sender cancelled it. */
  onOfferFailed?(decision: Decision, offerer: CallDialog, cancelled: boolean): void;
  /** An outgoing leg failed and has ended. True when the service has taken the call elsewhere. */
  onLegFailed?(decision: Decision, leg: CallDialog, response: SipResponse): boolean;
  /** One dialog or more has ended. */
  onDialogsEnded?(decision: Decision, cause: ReleaseCause): void;
}

export const stateOf = <State>(call: Call, service: Service<State>): State | undefined =>
  call.services[service.name] as State | undefined;

export function evolveServices(services: readonly Service[], call: Call, event: CallEvent): Call {
  for (const service of services) {
    if (!service.evolve) continue;
    const before = call.services[service.name];
    const after = service.evolve(before, event);
    if (after !== before) call = { ...call, services: { ...call.services, [service.name]: after } };
  }
  return call;
}
