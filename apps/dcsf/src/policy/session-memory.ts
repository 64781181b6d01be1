import { dc1 } from '@sidetone/contracts';

/** The two lines that end at this network's MF: towards the served user (0, 10) and the remote party (100, 110). */
export type BootstrapLine = 'local' | 'remote';

/** Names the request that set up each line. */
type Lines = { readonly [line in BootstrapLine]?: string };

/** All that the policy remembers of a session. */
export interface SessionMemory {
  readonly settled: Lines;
  /** Set up by a media change whose outcome is not known yet. */
  readonly pending: Lines;
}

export const NEW_SESSION: SessionMemory = { settled: {}, pending: {} };

function nameOf(request: dc1.SessionEventNotification): string {
  const media = request.mediaInfoList.map(({ mediaId, dcMediaSpec }) => [
    mediaId,
    dcMediaSpec?.bdcUsedBy,
    dcMediaSpec?.receivedDcEndpoint?.tlsId,
    dcMediaSpec?.streams.map((stream) => stream.streamId),
  ]);
  return JSON.stringify([request.eventType, request.eventInitiator, media]);
}

const isEstablishment = (request: dc1.SessionEventNotification): boolean =>
  request.eventType === dc1.EventType.SESSION_ESTABLISHMENT_REQUEST;

/** Whether another request set the line up. A repeat of that request is ruled on as it was the first time. */
export function hasLine(memory: SessionMemory, line: BootstrapLine, request: dc1.SessionEventNotification): boolean {
  const settledBy = memory.settled[line];
  if (settledBy !== undefined) return !isEstablishment(request) || settledBy !== nameOf(request);
  const pendingFor = memory.pending[line];
  return pendingFor !== undefined && pendingFor !== nameOf(request);
}

export function afterRequest(
  memory: SessionMemory,
  request: dc1.SessionEventNotification,
  lines: readonly BootstrapLine[],
): SessionMemory {
  const name = nameOf(request);
  const added: Lines = Object.fromEntries(lines.map((line) => [line, name]));
  if (isEstablishment(request)) return { settled: { ...added, ...memory.settled }, pending: memory.pending };
  if (Object.values(memory.pending).includes(name)) return memory;
  // A new change can only follow one that is over, and a failure would have been reported.
  return { settled: { ...memory.pending, ...memory.settled }, pending: added };
}

export function afterOutcome(memory: SessionMemory, event: dc1.EventType): SessionMemory {
  switch (event) {
    case dc1.EventType.MEDIA_CHANGE_SUCCESS:
      return { settled: { ...memory.pending, ...memory.settled }, pending: {} };
    case dc1.EventType.MEDIA_CHANGE_FAILURE:
    case dc1.EventType.MEDIA_CHANGE_CANCEL:
      return { settled: memory.settled, pending: {} };
    default:
      return memory;
  }
}
