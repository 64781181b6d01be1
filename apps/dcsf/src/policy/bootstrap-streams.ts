import type { dc1, DcStream } from '@sidetone/contracts';

/** Between a UE and its own network: the provider's content, then the user's (TS 26.114 6.2.10). */
export const LOCAL_STREAMS: readonly number[] = [0, 10];
/** Between a UE and the other party's network, in the same order. */
export const REMOTE_STREAMS: readonly number[] = [100, 110];

export function carriesUserContent(streamId: number): boolean {
  return streamId === 10 || streamId === 110;
}

/** The line's streams among `ids`, each once. The ids are reserved, so they decide whatever the subprotocol says. */
export function streamsAmong(media: dc1.MediaInfo, ids: readonly number[]): DcStream[] {
  return ids.flatMap((id) => media.dcMediaSpec?.streams.find((stream) => stream.streamId === id) ?? []);
}
