// When media has moved behind a party's back, the TAS offers again until every party knows where it is.
import { Party } from '@sidetone/contracts';
import { connectionAddressOf, inheritedAttributes, portOf, readSdp } from '@sidetone/sdp';
import type { MediaDescription, Section } from '@sidetone/sdp';
import { isSuccess, type SipResponse } from '@sidetone/sip';
import type { Exchange, Media } from '../service.js';
import { INCOMING, livePeerOf, type CallDialog } from '../state/call.js';
import type { Description } from '../state/negotiation.js';
import type { Decision } from './decision.js';
import { isNegotiating } from './glare.js';
import { wouldGetLostKeys } from './lost-keys.js';
import { sendOwnOffer } from './own-request.js';
import { describeFor, mediaOf } from './sdp-view.js';

/** Both dialogs twice over, with room for collisions. */
export const MAX_REOFFERS: number = 10;

const BACK_OFF = 'reoffer';
const CLAUSE = 'RFC 3264 8';

function plan(decision: Decision, offersLeft: number, refusedBy: readonly number[]): void {
  decision.emit({ $case: 'reofferPlanned', value: { offersLeft, refusedBy: [...refusedBy] } });
}

/** It begins once the call is answered and no other offer is under way. The last step only ends the work. */
export function reoffer(decision: Decision): void {
  plan(decision, MAX_REOFFERS + 1, []);
}

/** A new tls-id alone is left out: each end answers one with a new one of its own, which would never settle. */
function whereabouts(sdp: Section, media: MediaDescription): string {
  const keys = ['fingerprint', 'crypto'].map((name) => inheritedAttributes(sdp, media, name));
  return JSON.stringify([portOf(media), connectionAddressOf(sdp, media), keys]);
}

const liveMedia = (sdp: ReturnType<typeof readSdp>, { mediaIds }: Description): Media[] =>
  mediaOf(sdp, mediaIds).filter(({ description }) => portOf(description) !== 0);

/** Undefined when `to` is up to date. Lines that have not moved are repeated as they were, and none is added. */
function offerFor(decision: Decision, to: CallDialog, from: CallDialog): Description | undefined {
  const { local, remote } = to.negotiation;
  const source = from.negotiation.remote;
  if (!local || !remote || !source) return undefined;
  const sdp = readSdp(source.sdp);
  let offer: Exchange = { role: 'offer', sdp, media: mediaOf(sdp, source.mediaIds) };
  for (const service of decision.services) offer = service.onOwnOffer?.(decision, to, offer) ?? offer;

  const known = readSdp(local.sdp);
  const accepted = liveMedia(readSdp(remote.sdp), remote);
  const agreed = liveMedia(known, local).filter(({ id }) => accepted.some((each) => each.id === id));
  const media = agreed.flatMap((before) => {
    const now = offer.media.find(({ id }) => id === before.id);
    return now && whereabouts(sdp, now.description) === whereabouts(known, before.description) ? before : (now ?? []);
  });
  if (agreed.every((before) => media.includes(before))) return undefined;
  return describeFor(to.negotiation, { role: 'offer', sdp, media });
}

const awaitsAck = ({ awaitsAck: ours, owesAck }: CallDialog): boolean => (ours ?? owesAck) !== undefined;

/** Sends the next re-INVITE if one is due. The remote side goes first: its answer may move the media once more. */
export function continueReoffer(decision: Decision): void {
  const { call } = decision;
  if (!call.reoffer || call.phase !== 'answered' || call.held.length > 0) return;
  if (call.timers.some(({ name }) => name === BACK_OFF || name.includes('/'))) return;
  const remote = call.dialogs.find(({ phase, party }) => phase === 'confirmed' && party === Party.REMOTE);
  const served = remote && livePeerOf(call, remote);
  if (!remote || !served || awaitsAck(remote) || awaitsAck(served) || isNegotiating(call, remote, 'INVITE')) return;

  const { offersLeft, refusedBy } = call.reoffer;
  for (const [to, from] of [
    [remote, served],
    [served, remote],
  ] as const) {
    const offer = offersLeft === 1 || refusedBy.includes(to.id) ? undefined : offerFor(decision, to, from);
    if (offer && wouldGetLostKeys(call, to, offer.sdp)) {
      decision.note('no new offer is made, since the keys in its SDP were lost with the last TAS', CLAUSE);
    } else if (offer) {
      plan(decision, offersLeft - 1, refusedBy);
      sendOwnOffer(decision, to, offer);
      return;
    }
  }
  plan(decision, 0, []);
}

/** After the final response to an INVITE that the TAS began, whether to offer again or to refresh the session. */
export function onOwnInviteSettled(decision: Decision, dialog: CallDialog, response: SipResponse): void {
  const peer = livePeerOf(decision.call, dialog);
  const pending = decision.call.reoffer;
  if (isSuccess(response)) {
    if (peer) for (const service of decision.services) service.onOwnAnswer?.(decision, dialog, peer);
    // Even the answer to a refresh may move the media.
    if (!pending) reoffer(decision);
  } else if (pending && (response.status === 491 || response.status >= 500)) {
    // RFC 3261 14.1: whoever chose the Call-ID waits longer.
    const share = parseInt(decision.random(`glare/${dialog.id}/${response.cseq.number}`).slice(0, 4), 16) / 0x10000;
    decision.startTimer(BACK_OFF, dialog.leg === INCOMING ? 2000 * share : 2100 + 1900 * share);
  } else if (pending) {
    decision.note(`the new offer was refused with ${response.status}`, CLAUSE);
    plan(decision, pending.offersLeft, [...pending.refusedBy, dialog.id]);
  }
}
