// An offer waits for the DCSF's instructions and then for the MF's resources. Either may fail; the offer still goes on.
import { INCOMING, type Decision, type Exchange, type Relay } from '@sidetone/call';
import { dc1, Party } from '@sidetone/contracts';
import { parseDataChannel, type DataChannelMedia } from '@sidetone/sdp';
import { DATA_CHANNEL_FEATURE_TAG, header, headerValues, namesDataChannel, parseParameters } from '@sidetone/sip';
import type { Header } from '@sidetone/sip';
import { ineligibility, withPolicy } from './ineligible.js';
import { followInstructions } from './instructions.js';
import { channelsOf, remainingContext, wantedContext } from './media-context.js';
import { isLiveDataChannel, rewrite } from './rewrite.js';
import { clauseFor, rulingOn, Session } from './session.js';
import { audioVideoInfo, dataChannelInfo } from './translate.js';

interface Unruled {
  readonly channels: Map<string, DataChannelMedia>;
  /** What is wrong with the others, by media id. */
  readonly problems: Map<string, string>;
}

/** The offered data channels that the DCSF has not ruled on. */
function unruledIn({ sdp, media }: Exchange, session: Session | undefined): Unruled {
  const unruled: Unruled = { channels: new Map(), problems: new Map() };
  for (const { id, description } of media.filter(isLiveDataChannel)) {
    if (session?.state.lines.some(({ mediaId }) => mediaId === id)) continue;
    const result = parseDataChannel(sdp, description);
    if (result.ok) unruled.channels.set(id, result.channel);
    else unruled.problems.set(id, result.problem);
  }
  return unruled;
}

function ask(session: Session, relay: Relay, offer: Exchange, channels: Unruled['channels']): void {
  const { SESSION_ESTABLISHMENT_REQUEST, MEDIA_CHANGE_REQUEST } = dc1.EventType;
  const { SERVED_IMS_SUBSCRIBER, REMOTE_IMS_SUBSCRIBER } = dc1.EventInitiator;
  session.notify(relay.initial ? SESSION_ESTABLISHMENT_REQUEST : MEDIA_CHANGE_REQUEST, true, {
    eventInitiator: relay.from.party === Party.SERVED ? SERVED_IMS_SUBSCRIBER : REMOTE_IMS_SUBSCRIBER,
    mediaInfoList: [
      ...offer.media.flatMap(audioVideoInfo),
      ...[...channels].map(([mediaId, channel]) => dataChannelInfo(mediaId, channel)),
    ],
  });
}

/** Only new lines are reserved now. Changes to the others wait for the answer, so a refused offer undoes nothing. */
function reserveFreshLines(session: Session, { from }: Relay): void {
  const offered = channelsOf(from.negotiation.offer);
  const wanted = wantedContext(session.state, (line, party) => {
    if (!line.fresh) return 'unchanged';
    const channel = party === from.party ? offered.get(line.mediaId) : undefined;
    return channel && { channel, role: 'offer' };
  });
  session.reserve(wanted, true);
}

const CAPABLE_CONTACT = header('Accept-Contact', `*;${DATA_CHANNEL_FEATURE_TAG}`);

/** Asks the S-CSCF for the callee's contacts that support data channels (9.3.3.2.1), without ruling out the others. */
function steered({ initial, message, to, headers }: Relay, { state }: Session): readonly Header[] {
  if (!initial || message.kind !== 'request' || to.party !== Party.SERVED || state.lines.length === 0) return headers;
  const asked = headerValues({ headers }, 'accept-contact').some((value) => namesDataChannel(parseParameters(value)));
  return asked ? headers : [...headers, CAPABLE_CONTACT];
}

function proceed(decision: Decision, session: Session, relay: Relay, offer: Exchange): Relay | 'wait' {
  if (session.state.step === 'instructions') {
    const { channels } = unruledIn(offer, session);
    const { failure } = session.state;
    if (failure) {
      const ruling = rulingOn(failure);
      for (const mediaId of channels.keys())
        decision.emit({ $case: 'dataChannelRejected', value: { mediaId, ...ruling } });
      if (channels.size === 0) decision.note(`no bootstrap data channel is added: ${ruling.reason}`, ruling.clause);
    } else {
      followInstructions(decision, session, relay, channels);
      reserveFreshLines(session, relay);
      if (session.isWaiting) return 'wait';
    }
  } else if (session.state.failure) {
    session.closeLines(({ fresh }) => fresh, rulingOn(session.state.failure));
    session.reserve(remainingContext(session.state), false);
  }
  decision.emit({ $case: 'dataChannelsOffered', value: { sessionId: session.id } });
  return { ...relay, headers: steered(relay, session), exchange: rewrite(session.state, offer, relay.to) };
}

export function onOffer(decision: Decision, relay: Relay, offer: Exchange, known: Session | undefined): Relay | 'wait' {
  const { from, to } = relay;
  const step = known?.state.step;
  if (known && (step === 'instructions' || step === 'reservation')) return proceed(decision, known, relay, offer);

  const clause = clauseFor(from);
  const hasChannels = offer.media.some(isLiveDataChannel);
  // A callee's own network offers a bootstrap channel even when the caller did not (9.3.3.2.1).
  const volunteers = relay.initial && from.leg === INCOMING && from.party === Party.REMOTE;
  const reason = known || !(hasChannels || volunteers) ? undefined : ineligibility(decision, from, offer);
  if (reason !== undefined && hasChannels) return { ...relay, exchange: withPolicy(decision, from, offer, reason) };
  if (reason !== undefined || !(known ?? (hasChannels || volunteers))) {
    if (relay.initial) decision.note(`no data channel is offered${reason ? `, and ${reason}` : ''}`, clause);
    return relay;
  }

  const { channels, problems } = unruledIn(offer, known);
  for (const [mediaId, problem] of problems) {
    decision.emit({ $case: 'dataChannelRejected', value: { mediaId, reason: problem, clause: 'RFC 8841, RFC 8864' } });
  }
  if (channels.size === 0 && !volunteers)
    return { ...relay, exchange: rewrite(known?.state ?? { lines: [], context: undefined }, offer, to) };
  ask(known ?? Session.open(decision, from.leg === INCOMING ? to : from), relay, offer, channels);
  return 'wait';
}
