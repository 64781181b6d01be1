// An answer tells the DCSF how it went and the MF where the far ends are.
import { INCOMING, isLive } from '@sidetone/call';
import type { CallDialog, Decision, Relay } from '@sidetone/call';
import { dc1 } from '@sidetone/contracts';
import { isSuccess, sdpOf } from '@sidetone/sip';
import { Ends, knowsOnlyOldEnd } from './ends.js';
import { remainingContext, wantedContext } from './media-context.js';
import { rewrite } from './rewrite.js';
import { clauseFor, isSilent, rulingOn, Session } from './session.js';
import { isReanchoring, type Line } from './state.js';

const Event = dc1.EventType;

const outgoingOf = ({ from, to }: Relay): CallDialog => (from.leg === INCOMING ? to : from);

/**
 * The MF has one end for the callee's side, however the INVITE forks. The first fork to accept a channel has it, until
 * a 2xx gives it to the winner.
 */
function mayBind(decision: Decision, session: Session, outgoing: CallDialog): boolean {
  const { boundDialog = outgoing.id } = session.state;
  return outgoing.phase === 'confirmed' || boundDialog === outgoing.id || !isLive(decision.dialog(boundDialog));
}

function eventFor(session: Session, relay: Relay, ends: Ends): dc1.EventType | undefined {
  const { establishing, changing, lines } = session.state;
  const { initial, exchange } = relay;
  if (changing) {
    if (!exchange) return undefined;
    return lines.some((line) => line.fresh && ends.accept(line))
      ? Event.MEDIA_CHANGE_SUCCESS
      : Event.MEDIA_CHANGE_FAILURE;
  }
  if (!establishing) return undefined;
  if (outgoingOf(relay).phase === 'confirmed') return Event.SESSION_ESTABLISHMENT_SUCCESS;
  if (!initial && !lines.some(({ fresh }) => fresh)) return undefined;
  return progressOf(relay);
}

/** A message with SDP goes on only once the DCSF has acknowledged it, if it settles any data channel. */
const waitsForDcsf = ({ state }: Session, { message }: Relay): boolean =>
  state.lines.some(({ fresh }) => fresh || !state.changing) && sdpOf(message) !== undefined;

const progressOf = ({ message }: Relay): dc1.EventType =>
  message.kind === 'response' && message.status === 180
    ? Event.SESSION_ESTABLISHMENT_ALERTING
    : Event.SESSION_ESTABLISHMENT_PROGRESS;

/** An 18x that repeats a settled answer. Whatever the DCSF says, that answer can no longer change. */
export function onRepeatedAnswer(decision: Decision, relay: Relay, session: Session): Relay | 'wait' {
  if (session.state.step === 'acknowledgement') {
    decision.emit({ $case: 'dataChannelsOffered', value: { sessionId: session.id } });
  } else if (session.state.establishing && waitsForDcsf(session, relay)) {
    session.notify(progressOf(relay), true);
    return 'wait';
  }
  return relay;
}

function report(decision: Decision, session: Session, relay: Relay, ends: Ends): void {
  const { from, to, exchange } = relay;
  const outgoing = outgoingOf(relay);
  const event = eventFor(session, relay, ends);
  if (event) session.notify(event, waitsForDcsf(session, relay));
  if (outgoing.phase === 'confirmed') {
    session.closeLines((line) => !ends.accept(line), { reason: 'a party did not keep it', clause: clauseFor(to) });
  }
  if (!mayBind(decision, session, outgoing)) return;
  const wanted = wantedContext(session.state, (line, party) => {
    if (knowsOnlyOldEnd(session.state, line, party === to.party ? to : from)) return 'unchanged';
    const channel = ends.of(line, party);
    return channel && { channel, role: party === to.party ? 'offer' : 'answer' };
  });
  // Without a new answer to write, the message has no reason to wait.
  session.reserve(wanted, exchange !== undefined);
}

/** Whether a 2xx without an answer has overtaken the answer to new lines, which is still to come. */
function overtakesAnswer({ state }: Session, { from, to, exchange }: Relay): boolean {
  if (exchange || !state.lines.some(({ fresh }) => fresh)) return false;
  return from.negotiation.offer !== undefined || to.negotiation.offer?.direction === 'sent';
}

/** For an answer, and for a 2xx to the initial INVITE whose answer came before it. */
export function onAnswer(decision: Decision, relay: Relay, session: Session): Relay | 'wait' {
  const { from, to, exchange } = relay;
  if (overtakesAnswer(session, relay)) {
    if (session.state.establishing) session.notify(Event.SESSION_ESTABLISHMENT_SUCCESS, false);
    return relay;
  }
  const ends = new Ends(from, to);
  if (session.state.step !== 'acknowledgement') {
    report(decision, session, relay, ends);
    if (session.isWaiting) return 'wait';
  }
  const { failure, context, lines } = session.state;
  if (failure?.point === 'DC2' && isSilent(failure) && context && !lines.some(({ fresh }) => fresh)) {
    // This answer is the first to notice. Channels that were agreed move, as they would have a moment later.
    decision.emit({ $case: 'mfLost', value: { contextId: context.contextId, reason: rulingOn(failure).reason } });
  } else if (failure && exchange) {
    // Without an answer to write, the parties cannot be told, and the channels that they have still work.
    const affects = ({ fresh, facing }: Line): boolean =>
      fresh || (failure.point === 'DC2' ? facing.length > 0 : relay.initial);
    session.closeLines(affects, rulingOn(failure));
    session.reserve(remainingContext(session.state), false);
  }
  const outgoing = outgoingOf(relay);
  const accepts = session.state.lines.some(
    (line) => line.facing.includes(outgoing.party) && ends.of(line, outgoing.party),
  );
  session.answered(accepts && mayBind(decision, session, outgoing) ? outgoing.id : undefined);
  return exchange ? { ...relay, exchange: rewrite(session.state, exchange, to) } : relay;
}

export const confirmsCall = ({ initial, message }: Relay): boolean =>
  initial && message.kind === 'response' && isSuccess(message);

/** Takes back what an offer within a dialog had reserved. */
export function onOfferFailed(session: Session, offerer: CallDialog, cancelled: boolean): void {
  const { changing, lines, step } = session.state;
  if (!changing && (step === 'none' || isReanchoring(step)) && !lines.some(({ fresh }) => fresh)) return;
  if (changing) session.notify(cancelled ? Event.MEDIA_CHANGE_CANCEL : Event.MEDIA_CHANGE_FAILURE, false);
  const reason = `its offer was ${cancelled ? 'cancelled' : 'refused'}`;
  session.closeLines(({ fresh }) => fresh, { reason, clause: clauseFor(offerer) });
  session.reserve(remainingContext(session.state), false);
  session.answered();
}

/** If the offer or answer that was waiting has lost its dialog, the next one must not take its place. */
export function onForkEnded(decision: Decision, session: Session): void {
  const { step } = session.state;
  const [waiting] = decision.call.held;
  if (step === 'none' || isReanchoring(step) || !waiting) return;
  const [from, to] = [decision.dialog(waiting.from), decision.dialog(waiting.to)];
  if (isLive(to) || (Session.of(decision, from) ?? Session.of(decision, to))?.id !== session.id) return;
  if (step === 'acknowledgement') session.answered();
  else onOfferFailed(session, from, true);
}
