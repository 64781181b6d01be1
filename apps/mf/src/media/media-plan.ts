import {
  type dc2,
  type DcEndpoint,
  type DcStream,
  MediaProxy,
  MediaResourceType,
  type ReplaceHttpUrl,
} from '@sidetone/contracts';
import { parseFingerprints, type StreamSettings, type UdpAddress } from '@sidetone/media-transport';
import { ReplacementUrl } from '../http-proxy/replacement-url.js';
import type { MediaName } from '../journal.js';
import { conflict, incorrect, missing } from '../problems.js';
import type { MediaPorts } from './media-ports.js';

export const CONTEXT_LIMITS = { medias: 64, streamsPerMedia: 32, idLength: 256, leastMessageSize: 64 } as const;

/** One media of a request, checked. Applying it cannot fail. */
export interface MediaPlan extends MediaName {
  readonly key: string;
  readonly info: dc2.MediaInfo;
  readonly proxy: MediaProxy;
  readonly remote: UdpAddress | undefined;
  /** With HTTP_PROXY, present exactly when `remote` is. */
  readonly remoteDc: DcEndpoint | undefined;
  readonly streams: readonly StreamSettings[];
  readonly urls: ReadonlyMap<number, ReplacementUrl>;
}

export const mediaKey = (terminationId: string, mediaId: string): string => JSON.stringify([terminationId, mediaId]);

export function checkId(id: string, field: string): void {
  if (id === '') throw missing(`${field} is empty`);
  if (id.length > CONTEXT_LIMITS.idLength) throw incorrect(`${field} is over ${CONTEXT_LIMITS.idLength} characters`);
}

function planStream({ streamId: id, order, maxRetry, maxTime }: DcStream): StreamSettings {
  if (id > 65534) throw incorrect(`stream id ${id} is above 65534`);
  if (maxRetry !== undefined && maxTime !== undefined) throw incorrect(`stream ${id} has both max_retry and max_time`);
  return { id, ordered: order, maxRetransmits: maxRetry, maxLifetime: maxTime };
}

function planUrl({ streamId, replaceHttpUrl }: ReplaceHttpUrl): [number, ReplacementUrl] {
  const url = ReplacementUrl.parse(replaceHttpUrl);
  if (!url) throw incorrect(`the URL of stream ${streamId} must be http or https, and end in "/"`);
  return [streamId, url];
}

function planHttp(dc: dc2.DcMedia, remote: UdpAddress | undefined): Pick<MediaPlan, 'remoteDc' | 'streams'> {
  const { streamsPerMedia, leastMessageSize } = CONTEXT_LIMITS;
  if (Math.max(dc.streams.length, dc.replaceHttpUrl.length) > streamsPerMedia)
    throw incorrect(`a media has more than ${streamsPerMedia} streams`);
  if (new Set(dc.streams.map(({ streamId }) => streamId)).size < dc.streams.length) {
    throw incorrect('a media names one stream id twice');
  }
  const streams = dc.streams.map(planStream);
  if (!remote) return { remoteDc: undefined, streams };
  const remoteDc = dc.remoteDcEndpoint;
  if (!remoteDc) throw missing('a remote address came without remote_dc_endpoint');
  if (!parseFingerprints(remoteDc.fingerprints)) throw incorrect('no fingerprint is well-formed SHA-1 to SHA-512');
  if (remoteDc.sctpPort < 1 || remoteDc.sctpPort > 65535) throw incorrect('the remote SCTP port is not 1 to 65535');
  if (dc.maxMessageSize && dc.maxMessageSize < leastMessageSize) {
    throw incorrect(`max_message_size is below ${leastMessageSize} bytes`);
  }
  return { remoteDc, streams };
}

function planMedia(terminationId: string, info: dc2.MediaInfo, ports: MediaPorts): MediaPlan {
  const { mediaId, dcMedia } = info;
  checkId(terminationId, 'termination_id');
  checkId(mediaId, 'media_id');
  if (info.mediaResourceType !== MediaResourceType.DC) throw incorrect(`media ${mediaId} is not a data channel`);
  const proxy = dcMedia?.mediaProxyConfig;
  if (!dcMedia || (proxy !== MediaProxy.HTTP_PROXY && proxy !== MediaProxy.UDP_PROXY)) {
    throw missing(`media ${mediaId} is neither HTTP_PROXY nor UDP_PROXY`);
  }
  const remote = info.remoteMbEndpoint && ports.route(info.remoteMbEndpoint);
  const channel = proxy === MediaProxy.HTTP_PROXY ? planHttp(dcMedia, remote) : { remoteDc: undefined, streams: [] };
  const urls = new Map(dcMedia.replaceHttpUrl.map(planUrl));
  return { key: mediaKey(terminationId, mediaId), terminationId, mediaId, info, proxy, remote, urls, ...channel };
}

/** The other half of a UDP proxy. */
export function partnerOf(plan: MediaPlan, plans: readonly MediaPlan[]): MediaPlan {
  const [partner, third] = plans.filter(
    (p) => p !== plan && p.proxy === MediaProxy.UDP_PROXY && p.mediaId === plan.mediaId,
  );
  if (partner && !third && plan.info.associatedMediaId === plan.mediaId) return partner;
  throw incorrect(`UDP_PROXY media ${plan.mediaId} must be in two terminations, with that as associated_media_id`);
}

/** Throws a problem if any part of the context is unusable. */
export function planContext({ terminations }: dc2.MediaContext, ports: MediaPorts): MediaPlan[] {
  if (terminations.reduce((count, { medias }) => count + medias.length, 0) > CONTEXT_LIMITS.medias) {
    throw incorrect(`a context has more than ${CONTEXT_LIMITS.medias} medias`);
  }
  const plans = terminations.flatMap(({ terminationId, medias }) =>
    medias.map((info) => planMedia(terminationId, info, ports)),
  );
  for (const plan of plans) {
    if (plans.some((other) => other !== plan && other.key === plan.key)) {
      throw conflict(`termination ${plan.terminationId} has media ${plan.mediaId} twice`);
    }
    if (plan.proxy === MediaProxy.UDP_PROXY) partnerOf(plan, plans);
  }
  return plans;
}
