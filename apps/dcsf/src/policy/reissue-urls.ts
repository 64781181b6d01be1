import { dc1, MediaProxy } from '@sidetone/contracts';
import { LOCAL_BOOTSTRAP_STREAMS, REMOTE_BOOTSTRAP_STREAMS } from '@sidetone/sdp';
import type { ReplacementUrlOf } from './rulings.js';
import type { SessionMemory } from './session-memory.js';

const streamIds = ({ dcMediaSpecification: media }: dc1.MediaInstructions, ids: readonly number[]): number[] =>
  ids.filter((id) => media?.streams.some(({ streamId }) => streamId === id));

const endsAtMf = ({ dcMediaSpecification }: dc1.MediaInstructions): boolean =>
  dcMediaSpecification?.mediaProxyConfig !== MediaProxy.UDP_PROXY;

/**
 * The answer to `reissue_urls`, which names all of a session's bootstrap media. It needs no memory, so any DCSF gives
 * the same: the remote party counts as capable if one of the media has stream 100 or 110.
 */
export function reissueUrls(data: dc1.MediaInstructionData, urlOf: ReplacementUrlOf): dc1.MediaInstructionData {
  const peerCapable = data.mediaInstructionSet.some((media) => streamIds(media, REMOTE_BOOTSTRAP_STREAMS).length > 0);
  const mediaInstructionSet = data.mediaInstructionSet.map((media) => {
    const served = endsAtMf(media) ? streamIds(media, [...LOCAL_BOOTSTRAP_STREAMS, ...REMOTE_BOOTSTRAP_STREAMS]) : [];
    const replaceHttpUrls = served.map((streamId) => ({ streamId, replaceHttpUrl: urlOf({ streamId, peerCapable }) }));
    return {
      ...media,
      mediaInstruction: dc1.MediaInstruction.UPDATE_MEDIA,
      dcMediaSpecification: media.dcMediaSpecification && { ...media.dcMediaSpecification, replaceHttpUrls },
    };
  });
  return { sessionId: data.sessionId, mediaInstructionSet };
}

/** The lines that `reissue_urls` names exist, so a DCSF that adopts the session must not originate them again. */
export function afterReissue(memory: SessionMemory, data: dc1.MediaInstructionData): SessionMemory {
  const has = (ids: readonly number[]): boolean =>
    data.mediaInstructionSet.some((media) => endsAtMf(media) && streamIds(media, ids).length > 0);
  const lines = {
    ...(has(LOCAL_BOOTSTRAP_STREAMS) && { local: 'reissue' }),
    ...(has(REMOTE_BOOTSTRAP_STREAMS) && { remote: 'reissue' }),
  };
  return { settled: { ...lines, ...memory.settled }, pending: memory.pending };
}
