import type { dc1, DcStream } from '@sidetone/contracts';

export function carriesUserContent(streamId: number): boolean {
  return streamId === 10 || streamId === 110;
}

/** The line's streams among `ids`, each once. The ids are reserved, so they decide whatever the subprotocol says. */
export function streamsAmong(media: dc1.MediaInfo, ids: readonly number[]): DcStream[] {
  return ids.flatMap((id) => media.dcMediaSpec?.streams.find((stream) => stream.streamId === id) ?? []);
}
