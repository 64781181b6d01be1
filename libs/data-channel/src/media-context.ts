// The MF's context follows from the admitted lines and from what each party's SDP says.
import { mediaOf, type Description } from '@sidetone/call';
import { dc2, MediaResourceType, Party } from '@sidetone/contracts';
import { isDataChannel, parseDataChannel, portOf, readSdp, type DataChannelMedia } from '@sidetone/sdp';
import type { DcSession, Line } from './state.js';
import { dcEndpointOf } from './translate.js';

/** A party's end of a line. */
export interface RemoteEnd {
  readonly channel: DataChannelMedia;
  readonly role: 'offer' | 'answer';
}

export type RemoteEnds = (line: Line, party: Party) => RemoteEnd | 'unchanged' | undefined;

export type WantedContext = Pick<dc2.MediaContext, 'terminations'>;

const terminationIdOf = (party: Party): string => (party === Party.SERVED ? 'served' : 'remote');

/** The live, well-formed data channels of a description, by media id. */
export function channelsOf(description: Description | undefined): Map<string, DataChannelMedia> {
  const channels = new Map<string, DataChannelMedia>();
  if (!description) return channels;
  const sdp = readSdp(description.sdp);
  for (const media of mediaOf(sdp, description.mediaIds)) {
    if (!isDataChannel(media.description) || portOf(media.description) === 0) continue;
    const result = parseDataChannel(sdp, media.description);
    if (result.ok) channels.set(media.id, result.channel);
  }
  return channels;
}

export function mediaFacing(
  context: dc2.MediaContext | undefined,
  { mediaId }: Line,
  party: Party,
): dc2.MediaInfo | undefined {
  const termination = context?.terminations.find(({ terminationId }) => terminationId === terminationIdOf(party));
  return termination?.medias.find((media) => media.mediaId === mediaId);
}

export const isProxied = (line: Line): boolean => line.facing.length === 2;

function wantedMedia(session: DcSession, line: Line, party: Party, remote: ReturnType<RemoteEnds>): dc2.MediaInfo {
  if (remote === 'unchanged') {
    const before = mediaFacing(session.requested, line, party);
    return before ? withoutUrls(before) : wantedMedia(session, line, party, undefined);
  }
  const { mediaId, specification } = line;
  const channel = remote?.channel;
  const agreed = (streamId: number): boolean => channel?.streams.some((each) => each.streamId === streamId) ?? true;
  return dc2.MediaInfo.create({
    mediaId,
    associatedMediaId: isProxied(line) ? mediaId : '',
    mediaResourceType: MediaResourceType.DC,
    remoteMbEndpoint: channel && { ip: channel.ip, portNumber: channel.port },
    dcMedia: {
      mediaProxyConfig: specification.mediaProxyConfig,
      streams: specification.streams.filter(({ streamId }) => agreed(streamId)),
      replaceHttpUrl: mediaFacing(session.context, line, party) ? [] : specification.replaceHttpUrls,
      maxMessageSize: isProxied(line) ? undefined : channel?.maxMessageSize,
      remoteDcEndpoint: remote && !isProxied(line) ? dcEndpointOf(remote.channel, remote.role) : undefined,
    },
  });
}

export function wantedContext(session: DcSession, remoteEnds: RemoteEnds): WantedContext {
  const terminations = [Party.SERVED, Party.REMOTE].map((party) => ({
    terminationId: terminationIdOf(party),
    medias: session.lines
      .filter(({ facing }) => facing.includes(party))
      .map((line) => wantedMedia(session, line, party, remoteEnds(line, party))),
  }));
  return { terminations: terminations.filter(({ medias }) => medias.length > 0) };
}

/** The context as last requested, less the lines that have closed since. */
export const remainingContext = (session: DcSession): WantedContext => wantedContext(session, () => 'unchanged');

const withoutUrls = (media: dc2.MediaInfo): dc2.MediaInfo => ({
  ...media,
  dcMedia: media.dcMedia && { ...media.dcMedia, replaceHttpUrl: [] },
});

const signature = ({ terminations }: dc2.MediaContext): string =>
  JSON.stringify(
    terminations.map((each) => dc2.TerminationInfo.toJSON({ ...each, medias: each.medias.map(withoutUrls) })),
  );

export const sameContext = (a: dc2.MediaContext, b: dc2.MediaContext): boolean => signature(a) === signature(b);
