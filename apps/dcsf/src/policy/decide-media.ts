import { BdcUsedBy, dc1, type DcStream, MediaResourceType } from '@sidetone/contracts';
import { LOCAL_BOOTSTRAP_STREAMS, REMOTE_BOOTSTRAP_STREAMS } from '@sidetone/sdp';
import { streamsAmong } from './bootstrap-streams.js';
import { type ReplacementUrlOf, type Ruling, Rulings } from './rulings.js';
import { afterOutcome, afterRequest, hasLine, NEW_SESSION, type SessionMemory } from './session-memory.js';

export interface PolicySettings {
  /** Relay the bootstrap channel between the served user and the remote network through the MF. */
  readonly anchorRemoteBootstrap: boolean;
  /** Offer the served user a local bootstrap channel when the remote party's first offer has none. */
  readonly offerLocalBootstrap: boolean;
}

export const DEFAULT_POLICY: PolicySettings = { anchorRemoteBootstrap: true, offerLocalBootstrap: true };

export interface MediaDecision {
  /** The answer on DC1. */
  readonly acknowledgement: dc1.MediaInstructionData;
  readonly rulings: readonly Ruling[];
  /** To be passed with the session's next notification. */
  readonly memory: SessionMemory;
}

interface OfferedLine {
  readonly mediaId: string;
  readonly local: DcStream[];
  readonly remote: DcStream[];
  readonly usedBy: BdcUsedBy | undefined;
}

export function isRequest(event: dc1.EventType): boolean {
  return event === dc1.EventType.SESSION_ESTABLISHMENT_REQUEST || event === dc1.EventType.MEDIA_CHANGE_REQUEST;
}

export function endsSession(event: dc1.EventType): boolean {
  return (
    event === dc1.EventType.SESSION_ESTABLISHMENT_FAILURE ||
    event === dc1.EventType.SESSION_ESTABLISHMENT_CANCEL ||
    event === dc1.EventType.SESSION_TERMINATION
  );
}

/**
 * The data channel policy. It goes by whose offer it is, so one rule serves both session cases and later offers
 * (TS 24.186 9.3.2.2.1, 9.3.2.2.2.1, 9.3.3.2.1, 9.3.3.2.2.1).
 */
export function decideMedia(
  notification: dc1.SessionEventNotification,
  settings: PolicySettings,
  urlOf: ReplacementUrlOf,
  memory: SessionMemory = NEW_SESSION,
): MediaDecision {
  const { sessionId, eventType } = notification;
  if (!isRequest(eventType)) {
    const acknowledgement = { sessionId, mediaInstructionSet: [] };
    return { acknowledgement, rulings: [], memory: afterOutcome(memory, eventType) };
  }
  const rulings = ruleOnOffer(notification, settings, urlOf, memory);
  const lines = rulings.flatMap((ruling) => ruling.setsUp ?? []);
  return {
    acknowledgement: { sessionId, mediaInstructionSet: rulings.flatMap((ruling) => ruling.instruction ?? []) },
    rulings,
    memory: afterRequest(memory, notification, lines),
  };
}

function ruleOnOffer(
  request: dc1.SessionEventNotification,
  settings: PolicySettings,
  urlOf: ReplacementUrlOf,
  memory: SessionMemory,
): Ruling[] {
  const fromServedUser = request.eventInitiator === dc1.EventInitiator.SERVED_IMS_SUBSCRIBER;
  const lines = request.mediaInfoList.filter((media) => media.mediaType === MediaResourceType.DC).map(offeredLine);
  const rule = new Rulings(urlOf, fromServedUser || lines.length > 0);
  const rulings = lines.map((line) => (fromServedUser ? ofServedUser : ofRemoteParty)(line, settings, rule));

  const wanted = fromServedUser ? 'remote' : 'local';
  const party = fromServedUser ? 'the remote party' : 'the served user';
  if (!lines.some(isBootstrap)) {
    if (fromServedUser || request.eventType !== dc1.EventType.SESSION_ESTABLISHMENT_REQUEST) return rulings;
    if (!settings.offerLocalBootstrap) {
      return [...rulings, { mediaId: '', reason: 'no bootstrap channel was offered, and offerLocalBootstrap is off' }];
    }
  }
  if (hasLine(memory, wanted, request)) {
    return [...rulings, { mediaId: '', reason: `${party} already has a bootstrap channel to this network` }];
  }
  return [...rulings, rule.originate(wanted, `${party} gets a bootstrap channel to this network`)];
}

function offeredLine(media: dc1.MediaInfo): OfferedLine {
  return {
    mediaId: media.mediaId,
    local: streamsAmong(media, LOCAL_BOOTSTRAP_STREAMS),
    remote: streamsAmong(media, REMOTE_BOOTSTRAP_STREAMS),
    usedBy: media.dcMediaSpec?.bdcUsedBy,
  };
}

function isBootstrap(line: OfferedLine): boolean {
  return line.local.length > 0 || line.remote.length > 0;
}

function ofServedUser(line: OfferedLine, settings: PolicySettings, rule: Rulings): Ruling {
  if (line.local.length === 0) return passingThrough(line, BdcUsedBy.SENDER, settings, rule);
  return rule.terminate(line.mediaId, 'local', line.local, "the served user's local bootstrap channel ends here");
}

function ofRemoteParty(line: OfferedLine, settings: PolicySettings, rule: Rulings): Ruling {
  if (line.remote.length === 0 && line.local.length > 0) {
    return rule.reject(line.mediaId, 'streams 0 and 10 never cross networks');
  }
  if (line.remote.length === 0 || line.usedBy === BdcUsedBy.RECEIVER) {
    return passingThrough(line, BdcUsedBy.RECEIVER, settings, rule);
  }
  return rule.terminate(line.mediaId, 'remote', line.remote, "the remote party's bootstrap channel ends here");
}

/** A line that has neither of its ends in this network's DCSF. */
function passingThrough(line: OfferedLine, usedBy: BdcUsedBy, settings: PolicySettings, rule: Rulings): Ruling {
  const { mediaId, remote } = line;
  if (remote.length === 0) return { mediaId, reason: 'it is not a bootstrap channel' };
  if (!settings.anchorRemoteBootstrap) return { mediaId, reason: 'anchorRemoteBootstrap is off' };
  return rule.anchor(mediaId, remote, usedBy, "the served user's channel to the remote network is anchored");
}
