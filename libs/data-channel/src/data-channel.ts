import type { Exchange, Relay, Service } from '@sidetone/call';
import { dc1, ReleaseCause } from '@sidetone/contracts';
import { confirmsCall, onAnswer, onForkEnded, onOfferFailed, onRepeatedAnswer } from './answer.js';
import { onOffer } from './offer.js';
import { advanceReanchoring, onOwnAnswer } from './reanchor.js';
import { rewrite } from './rewrite.js';
import { dcStateOf, Session } from './session.js';
import { deadlineTimer, evolveDataChannels, SERVICE_NAME, type DcState } from './state.js';

function lastEventOf(session: Session, cause: ReleaseCause): dc1.EventType {
  if (!session.state.establishing || cause === ReleaseCause.BYE) return dc1.EventType.SESSION_TERMINATION;
  return cause === ReleaseCause.CANCEL
    ? dc1.EventType.SESSION_ESTABLISHMENT_CANCEL
    : dc1.EventType.SESSION_ESTABLISHMENT_FAILURE;
}

/** TS 24.186 clause 9 at the AS. It hooks on to offers and answers, so every leg gets it, however the leg came about. */
export const dataChannel: Service<DcState> = {
  name: SERVICE_NAME,
  evolve: evolveDataChannels,

  onInput(decision, input): void {
    if (input.$case === 'dc1Answered' || input.$case === 'dc2Answered')
      decision.stopTimer(deadlineTimer(input.value.id));
  },

  onRelay(decision, relay): Relay | 'wait' {
    const { from, to, exchange } = relay;
    const repeats = relay.initial && relay.message.kind === 'response' && relay.message.body !== '';
    if (!exchange && !repeats && !confirmsCall(relay)) return relay;
    const session = Session.of(decision, from) ?? Session.of(decision, to);
    if (session?.isWaiting) return 'wait';
    if (exchange?.role === 'offer') return onOffer(decision, relay, exchange, session);
    if (!session) return relay;
    return ((exchange ?? confirmsCall(relay)) ? onAnswer : onRepeatedAnswer)(decision, relay, session);
  },

  advance(decision): void {
    if (!dcStateOf(decision.call).sessions.some(({ lost }) => lost)) return;
    for (const session of Session.all(decision)) advanceReanchoring(decision, session);
  },

  onOwnOffer(decision, to, offer): Exchange {
    const session = Session.of(decision, to);
    return session ? rewrite(session.state, offer, to) : offer;
  },

  onOwnAnswer(decision, answerer, peer): void {
    const session = Session.of(decision, answerer);
    if (session && !session.state.lost) onOwnAnswer(decision, session, answerer, peer);
  },

  onOfferFailed(decision, offerer, cancelled): void {
    const session = Session.of(decision, offerer);
    if (session) onOfferFailed(session, offerer, cancelled);
  },

  onDialogsEnded(decision, cause): void {
    for (const session of Session.all(decision)) {
      if (session.hasLiveDialog) onForkEnded(decision, session);
      else session.close(lastEventOf(session, cause));
    }
  },
};
