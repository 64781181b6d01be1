// An answer tells the DCSF how it went and the MF where the far ends are.
import { INCOMING, isLive, remoteDescription } from '@sidetone/call';
import type { CallDialog, Decision, Relay } from '@sidetone/call';
import { dc1, type Party } from '@sidetone/contracts';
import type { DataChannelMedia } from '@sidetone/sdp';
import { isSuccess } from '@sidetone/sip';
import { channelsOf, remainingContext, wantedContext } from './media-context.js';
import { rewrite } from './rewrite.js';
import { clauseFor, rulingOn, Session } from './session.js';
import type { Line } from './state.js';

const Event = dc1.EventType;

/** What the two dialogs' far ends have last said. */
class Ends {
  private readonly channels: ReadonlyMap<Party, ReadonlyMap<string, DataChannelMedia>>;

  constructor(...dialogs: CallDialog[]) {
    this.channels = new Map(
      dialogs.map(({ party, negotiation }) => [party, channelsOf(remoteDescription(negotiation))]),
    );
  }

  of(line: Line, party: Party): DataChannelMedia | undefined {
    return this.channels.get(party)?.get(line.mediaId);
  }

  accept(line: Line): boolean {
    const parties = line.facing.length > 0 ? line.facing : [...this.channels.keys()];
    return parties.every((party) => this.of(line, party));
  }
}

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
  const { message, initial, exchange } = relay;
  if (changing) {
    if (!exchange) return undefined;
    return lines.some((line) => line.fresh && ends.accept(line))
      ? Event.MEDIA_CHANGE_SUCCESS
      : Event.MEDIA_CHANGE_FAILURE;
  }
  if (!establishing) return undefined;
  if (outgoingOf(relay).phase === 'confirmed') return Event.SESSION_ESTABLISHMENT_SUCCESS;
  if (!initial && !lines.some(({ fresh }) => fresh)) return undefined;
  const alerts = message.kind === 'response' && message.status === 180;
  return alerts ? Event.SESSION_ESTABLISHMENT_ALERTING : Event.SESSION_ESTABLISHMENT_PROGRESS;
}

function report(decision: Decision, session: Session, relay: Relay, ends: Ends): void {
  const { to, exchange } = relay;
  const outgoing = outgoingOf(relay);
  const event = eventFor(session, relay, ends);
  const hasFresh = session.state.lines.some(({ fresh }) => fresh);
  if (event) session.notify(event, hasFresh && exchange !== undefined);
  if (outgoing.phase === 'confirmed') {
    session.closeLines((line) => !ends.accept(line), { reason: 'a party did not keep it', clause: clauseFor(to) });
  }
  if (!mayBind(decision, session, outgoing)) return;
  const wanted = wantedContext(session.state, (line, party) => {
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
  const { failure } = session.state;
  if (failure) {
    session.closeLines(
      ({ fresh, facing }) => fresh || (failure.point === 'DC2' && facing.length > 0),
      rulingOn(failure),
    );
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
  if (!changing && step === 'none' && !lines.some(({ fresh }) => fresh)) return;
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
  if (step === 'none' || !waiting) return;
  const [from, to] = [decision.dialog(waiting.from), decision.dialog(waiting.to)];
  if (isLive(to) || (Session.of(decision, from) ?? Session.of(decision, to))?.id !== session.id) return;
  if (step === 'acknowledgement') session.answered();
  else onOfferFailed(session, from, true);
}
