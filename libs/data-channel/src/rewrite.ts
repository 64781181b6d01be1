// The SDP edits of TS 24.186 9.3.2.2.1 and 9.3.3.2.1, for an offer or an answer in either direction.
import { mediaOf, type CallDialog, type Exchange, type Media } from '@sidetone/call';
import type { dc2 } from '@sidetone/contracts';
import { answeringDirection, answerPreconditions, attributes, dataChannelDescription } from '@sidetone/sdp';
import { directionOf, isDataChannel, keepingStreams, LOCAL_BOOTSTRAP_STREAMS, parseDataChannel } from '@sidetone/sdp';
import { portOf, readSdp, withEndpoint, withoutAttributes, withTransportAddress } from '@sidetone/sdp';
import type { DataChannelMedia, Dcmap, MediaDescription, Section, SessionDescription } from '@sidetone/sdp';
import { isProxied, mediaFacing } from './media-context.js';
import type { DcSession, Line } from './state.js';
import { dcmapOf, setupOf, usedByOf } from './translate.js';

type Reserved = Pick<DcSession, 'lines' | 'context'>;

/** As in the examples of TS 26.114 annex A.17. */
const BOOTSTRAP_BANDWIDTH = 'b=AS:500';

export const isLiveDataChannel = ({ description }: Media): boolean =>
  isDataChannel(description) && portOf(description) !== 0;

/** Streams 0 and 10 stay between a UE and its own network (TS 29.165 clause 33). */
export const withoutLocalStreams = (media: MediaDescription): MediaDescription =>
  keepingStreams(media, (streamId) => !LOCAL_BOOTSTRAP_STREAMS.includes(streamId));

/** Finds a live data channel in one of a dialog's descriptions. */
type Find = (which: 'local' | 'remote' | 'offer', id: string) => [Section, MediaDescription] | undefined;

/** It parses each description once, however many lines are looked up. */
function finderFor({ negotiation }: CallDialog): Find {
  const parsed: Partial<Record<Parameters<Find>[0], SessionDescription>> = {};
  return (which, id) => {
    const description = negotiation[which];
    if (!description?.mediaIds.includes(id)) return undefined;
    const sdp = (parsed[which] ??= readSdp(description.sdp));
    const media = mediaOf(sdp, description.mediaIds).find((each) => each.id === id);
    return media && isLiveDataChannel(media) ? [sdp, media.description] : undefined;
  };
}

function mfEnd(
  line: Line,
  reserved: dc2.MediaInfo | undefined,
  streams: readonly Dcmap[],
): DataChannelMedia | undefined {
  const address = reserved?.localMbEndpoint;
  const endpoint = reserved?.dcMedia?.localDcEndpoint;
  if (!address || !endpoint || streams.length === 0) return undefined;
  return {
    ip: address.ip,
    port: address.portNumber,
    sctpPort: endpoint.sctpPort,
    fingerprints: endpoint.fingerprints,
    tlsId: endpoint.tlsId || undefined,
    setup: setupOf(endpoint.securitySetup),
    maxMessageSize: reserved.dcMedia?.localMaxMessageSize,
    usedBy: usedByOf(line.specification.bdcUsedBy),
    streams,
  };
}

function mfOffer(session: Reserved, line: Line, to: CallDialog, find: Find): MediaDescription | undefined {
  if (line.fresh) {
    const end = mfEnd(line, mediaFacing(session.context, line, to.party), line.specification.streams.map(dcmapOf));
    return end && dataChannelDescription(end, [BOOTSTRAP_BANDWIDTH]);
  }
  // A later offer repeats the line, with the MF's end as it now is. With the same tls-id, actpass keeps the association (RFC 8842 5.5).
  const [, before] = find('local', line.mediaId) ?? [];
  // A line that one fork refused stays reserved for the others, but is not pressed on that one again.
  if (!before || !find('remote', line.mediaId)) return undefined;
  const end = mfEnd(line, mediaFacing(session.context, line, to.party), line.specification.streams.map(dcmapOf));
  return (
    end && withEndpoint(withoutAttributes(before, ['inactive', 'sendonly', 'recvonly']), { ...end, setup: 'actpass' })
  );
}

function mfAnswer(session: Reserved, line: Line, to: CallDialog, find: Find): MediaDescription | undefined {
  const [sdp, offered] = find('offer', line.mediaId) ?? [];
  const result = sdp && offered && parseDataChannel(sdp, offered);
  if (!sdp || !offered || !result?.ok) return undefined;
  const streams = result.channel.streams.filter(({ streamId }) =>
    line.specification.streams.some((accepted) => accepted.streamId === streamId),
  );
  const end = mfEnd(line, mediaFacing(session.context, line, to.party), streams);
  const direction = answeringDirection(directionOf(sdp, offered));
  const bandwidth = offered.lines.filter((each) => each.startsWith('b='));
  const extra = [
    ...offered.lines.filter((each) => each.startsWith('a=mid:')),
    ...answerPreconditions(offered),
    ...(direction === 'sendrecv' ? [] : [`a=${direction}`]),
  ];
  // RFC 8842 5.3: an answer has a tls-id only if its offer did.
  const tlsId = result.channel.tlsId === undefined ? undefined : end?.tlsId;
  return end && dataChannelDescription({ ...end, tlsId }, bandwidth, extra);
}

/** A line that travels on. Behind a UDP proxy DTLS runs end to end, so only the address changes. */
function carried(session: Reserved, line: Line, media: MediaDescription, to: CallDialog): MediaDescription | undefined {
  const usedBy = usedByOf(line.specification.bdcUsedBy);
  const marks = usedBy && attributes(media, '3gpp-bdc-used-by').length === 0 ? [`a=3gpp-bdc-used-by:${usedBy}`] : [];
  const [tlsId] = attributes(media, 'tls-id');
  const alias = line.aliases?.find((each) => each.tlsId === tlsId);
  const shown = (text: string): string => (alias && text.startsWith('a=tls-id:') ? `a=tls-id:${alias.shownAs}` : text);
  const marked = { lines: [...withoutLocalStreams(media).lines.map(shown), ...marks] };
  if (!isProxied(line)) return marked;
  const address = mediaFacing(session.context, line, to.party)?.localMbEndpoint;
  return address && withTransportAddress(marked, { ip: address.ip, port: address.portNumber });
}

/** The media as `to` must see it. A data channel that is not among the session's lines is left out. */
export function rewrite(session: Reserved, exchange: Exchange, to: CallDialog): Exchange {
  const media: Media[] = [];
  const add = (id: string, description: MediaDescription | undefined): void => {
    if (description) media.push({ id, description });
  };
  for (const each of exchange.media) {
    const line = session.lines.find(({ mediaId }) => mediaId === each.id);
    if (!isLiveDataChannel(each)) media.push(each);
    else if (line && line.facing.length !== 1) add(each.id, carried(session, line, each.description, to));
  }
  const describe = exchange.role === 'offer' ? mfOffer : mfAnswer;
  const find = finderFor(to);
  for (const line of session.lines) {
    if (line.facing.length === 1 && line.facing[0] === to.party) add(line.mediaId, describe(session, line, to, find));
  }
  return { ...exchange, media };
}
