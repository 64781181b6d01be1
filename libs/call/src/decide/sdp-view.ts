// Each dialog has its own m-line order. Media ids tie the orders together.
import { SdpRole } from '@sidetone/contracts';
import { MAX_MEDIA_DESCRIPTIONS, mediaTypeOf, parseSdp, portOf, readSdp, rejected, writeAfter } from '@sidetone/sdp';
import type { SessionDescription } from '@sidetone/sdp';
import { bodyParts, headerValue, replaceBodyPart, sdpOf, sessionPart, type SipMessage } from '@sidetone/sip';
import type { Exchange, Media } from '../service.js';
import type { CallDialog } from '../state/call.js';
import { isCarriedBy, type Description, type Negotiation } from '../state/negotiation.js';

export interface SdpReading {
  readonly sdpRole: SdpRole;
  readonly mediaIds: string[];
  readonly sdp?: SessionDescription;
  readonly problem?: { readonly status: 400 | 488; readonly text: string };
}

export const NO_SDP: SdpReading = { sdpRole: SdpRole.UNSPECIFIED, mediaIds: [] };

type DialogView = Pick<CallDialog, 'id' | 'negotiation' | 'invite'>;

/** RFC 6337 2.2. */
function roleOf({ negotiation, invite }: DialogView, message: SipMessage, text: string): SdpRole {
  const { offer, offeredIn } = negotiation;
  const { method, number } = message.cseq;
  const ours = offer?.direction === 'sent' ? offer : undefined;
  if (message.kind === 'request') {
    if (method === 'INVITE' || method === 'UPDATE') return SdpRole.OFFER;
    if (ours?.inResponse) return SdpRole.ANSWER;
    return method === 'PRACK' ? SdpRole.OFFER : SdpRole.REPEAT;
  }
  if (ours && !ours.inResponse && isCarriedBy(ours, message)) return SdpRole.ANSWER;
  if (method !== 'INVITE' || !invite?.offerless) return SdpRole.REPEAT;
  const revised = offer?.inResponse === true && offer.sdp !== text;
  return offeredIn !== number || revised ? SdpRole.OFFER : SdpRole.REPEAT;
}

/** Some old phones leave out the m-lines that they do not know, so such an answer is lined up by media type. */
function answeredIds(offer: Description, answer: SessionDescription): string[] {
  if (answer.media.length >= offer.mediaIds.length) return [...offer.mediaIds];
  const offered = readSdp(offer.sdp).media.map(mediaTypeOf);
  let position = -1;
  return answer.media.map((media) => {
    const found = offered.indexOf(mediaTypeOf(media), position + 1);
    position = Math.max(position, found);
    return offer.mediaIds[found] ?? '';
  });
}

const NEGOTIATING_METHODS = new Set(['INVITE', 'ACK', 'PRACK', 'UPDATE']);

/** What the SDP of a received message is to its dialog. */
export function readOfferOrAnswer(dialog: DialogView, message: SipMessage): SdpReading {
  if (!message.body || !NEGOTIATING_METHODS.has(message.cseq.method)) return NO_SDP;
  if (message.kind === 'response' && message.status >= 300) return NO_SDP;
  const text = sdpOf(message);
  if (text === undefined) {
    const parts = bodyParts(message);
    const untyped = headerValue(message, 'content-type') === undefined ? 'the body has no Content-Type' : undefined;
    const problem = parts.ok ? untyped : parts.problem;
    return problem === undefined ? NO_SDP : { ...NO_SDP, problem: { status: 400, text: problem } };
  }
  const sdpRole = roleOf(dialog, message, text);
  if (sdpRole === SdpRole.REPEAT) return { sdpRole, mediaIds: [] };
  const result = parseSdp(text);
  if (!result.ok) return { ...NO_SDP, problem: { status: 488, text: result.problem } };
  const { sdp } = result;
  const { offer, local } = dialog.negotiation;
  if (sdpRole === SdpRole.ANSWER && offer) return { sdpRole, sdp, mediaIds: answeredIds(offer, sdp) };
  const newId = (position: number): string => `${String(dialog.id)}.${String(position)}`;
  return { sdpRole, sdp, mediaIds: sdp.media.map((_, position) => local?.mediaIds[position] ?? newId(position)) };
}

export function mediaOf(sdp: SessionDescription, mediaIds: readonly string[]): Media[] {
  const media: Media[] = [];
  sdp.media.forEach((description, position) => {
    const id = mediaIds[position];
    if (id) media.push({ id, description });
  });
  return media;
}

/**
 * Writes an offer or an answer as one dialog must see it: known m-lines stay in place, with port 0 when their media is
 * gone; new ones come last; an answer mirrors its offer; and o= follows what the dialog saw before.
 */
export function describeFor({ local, offer, lastSent }: Negotiation, { role, sdp, media }: Exchange): Description {
  const known = role === 'offer' ? local : offer;
  const mediaIds = [...(known?.mediaIds ?? [])];
  for (const { id, description } of role === 'offer' ? media : []) {
    // The far end's answer could not be read, and the whole call would fail for one m-line.
    if (mediaIds.length >= MAX_MEDIA_DESCRIPTIONS) break;
    // A dead m-line that this dialog never saw alive is of no use to it.
    if (!known || (!known.mediaIds.includes(id) && portOf(description) !== 0)) mediaIds.push(id);
  }
  let earlier: SessionDescription | undefined;
  const descriptions = mediaIds.map((id, position) => {
    const present = media.find((each) => each.id === id);
    if (present) return present.description;
    earlier ??= readSdp(known?.sdp ?? '');
    return rejected(earlier.media[position] ?? { lines: [] }, sdp);
  });
  return { sdp: writeAfter(lastSent, { ...sdp, media: descriptions }), mediaIds };
}

/** The answer that turns down every m-line of the pending offer. */
export function refusalOf(negotiation: Negotiation, offer: Description): Description {
  return describeFor(negotiation, { role: 'answer', sdp: readSdp(offer.sdp), media: [] });
}

/** The body of `message` with other SDP in it. */
export function bodyWithSdp(message: SipMessage, sdp: string): string {
  const result = bodyParts(message);
  const part = result.ok ? sessionPart(result.parts) : undefined;
  return part ? replaceBodyPart(message.body, part, sdp) : message.body;
}
