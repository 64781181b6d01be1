import { BdcUsedBy, type CallReference, dc1, MediaProxy } from '@sidetone/contracts';
import { type DcsfSettings, LeaseTable } from '@sidetone/platform';
import type { Scheduler } from '@sidetone/timers';
import type { Grant } from '../mdc1/replacement-url.js';
import { decideMedia, endsSession, isRequest, NEW_SESSION, type Ruling, type SessionMemory } from '../policy/index.js';
import type { Fact, Recorder } from '../recorder.js';

/** Outlasts the longest call, in milliseconds. */
export const URL_LIFETIME: number = 25 * 3600 * 1000;
export const MAX_MEDIA: number = 256;
const MAX_NAME_LENGTH: number = 1024;

interface Session {
  readonly call: CallReference;
  /** Fixed, so that a repeated request gets the same URLs. */
  readonly urlsExpireAt: number;
  memory: SessionMemory;
}

const problem = (status: number, cause: string, detail: string): dc1.Dc1Response => ({
  outcome: { $case: 'problem', value: { status, cause, detail } },
});

/** The DCSF's end of DC1 (Nimsas_SessionEventControl, TS 29.175). */
export class SessionEventControl {
  private readonly sessions: LeaseTable<Session>;

  constructor(
    private readonly settings: Pick<DcsfSettings, 'leaseSeconds' | 'maxSessions' | 'policy'>,
    private readonly scheduler: Scheduler,
    private readonly record: Recorder,
    private readonly urlOf: (grant: Grant) => string,
  ) {
    this.sessions = new LeaseTable(scheduler, settings.leaseSeconds * 1000, (sessionId, { call }) =>
      record(call, [{ $case: 'sessionLapsed', value: { sessionId } }]),
    );
  }

  get size(): number {
    return this.sessions.size;
  }

  handle({ call, operation }: dc1.Dc1Request): dc1.Dc1Response {
    switch (operation?.$case) {
      case 'claim': {
        const unknownIds = operation.value.ids.filter((id) => !this.sessions.renew(id));
        return { outcome: { $case: 'claimed', value: { unknownIds } } };
      }
      case 'notify':
        return isRequest(operation.value.eventType) ? this.rule(call, operation.value) : this.note(operation.value);
      case undefined:
        return problem(400, 'MANDATORY_IE_MISSING', 'the request has no operation');
    }
  }

  /** An event for an unknown session is acknowledged too, since this process may have restarted. */
  private note(notification: dc1.SessionEventNotification): dc1.Dc1Response {
    const { sessionId, eventType } = notification;
    const session = this.sessions.get(sessionId);
    if (session && endsSession(eventType)) {
      this.sessions.delete(sessionId);
      this.record(session.call, [{ $case: 'sessionEnded', value: { sessionId, cause: eventType } }]);
    } else if (session) {
      return this.decide(session, notification, []);
    }
    return { outcome: { $case: 'acknowledged', value: { sessionId, mediaInstructionSet: [] } } };
  }

  private rule(call: CallReference | undefined, request: dc1.SessionEventNotification): dc1.Dc1Response {
    const { sessionId, sessionInfo } = request;
    const fault = faultOf(call, request);
    if (fault !== undefined || !call) return problem(400, 'MANDATORY_IE_INCORRECT', fault ?? '');
    const known = this.sessions.get(sessionId);
    if (known) return this.decide(known, request, []);

    const { maxSessions } = this.settings;
    if (this.sessions.size >= maxSessions) {
      const full = {
        status: 503,
        cause: 'INSUFFICIENT_RESOURCES',
        detail: `dcsf.maxSessions (${maxSessions}) is reached`,
      };
      this.record(call, [{ $case: 'sessionRefused', value: { sessionId, problem: full } }]);
      return { outcome: { $case: 'problem', value: full } };
    }
    const session = { call, urlsExpireAt: Math.ceil(this.scheduler.now()) + URL_LIFETIME, memory: NEW_SESSION };
    this.sessions.set(sessionId, session);
    return this.decide(session, request, [{ $case: 'sessionOpened', value: { sessionId, sessionInfo } }]);
  }

  private decide(session: Session, notification: dc1.SessionEventNotification, before: Fact[]): dc1.Dc1Response {
    const { call, urlsExpireAt: expiresAt } = session;
    const { acknowledgement, rulings, memory } = decideMedia(
      notification,
      this.settings.policy,
      (channel) => this.urlOf({ ...channel, call, expiresAt }),
      session.memory,
    );
    session.memory = memory;
    this.sessions.renew(notification.sessionId);
    this.record(call, [...before, ...rulings.map((ruling) => factOf(ruling, notification))]);
    return { outcome: { $case: 'acknowledged', value: acknowledgement } };
  }
}

function faultOf(call: CallReference | undefined, request: dc1.SessionEventNotification): string | undefined {
  const names = { session_id: request.sessionId, call_key: call?.callKey, served_user: call?.servedUser };
  for (const [field, value] of Object.entries(names)) {
    if (!value || value.length > MAX_NAME_LENGTH) return `${field} must have 1 to ${MAX_NAME_LENGTH} characters`;
  }
  if (request.mediaInfoList.length > MAX_MEDIA) return `media_info_list has more than ${MAX_MEDIA} items`;
  const { SERVED_IMS_SUBSCRIBER, REMOTE_IMS_SUBSCRIBER } = dc1.EventInitiator;
  const named = request.eventInitiator === SERVED_IMS_SUBSCRIBER || request.eventInitiator === REMOTE_IMS_SUBSCRIBER;
  return named ? undefined : 'event_initiator must say whose offer it is';
}

function clauseOf({ eventInitiator, eventType }: dc1.SessionEventNotification): string {
  const side = eventInitiator === dc1.EventInitiator.SERVED_IMS_SUBSCRIBER ? '9.3.2.2' : '9.3.3.2';
  return eventType === dc1.EventType.SESSION_ESTABLISHMENT_REQUEST ? `${side}.1` : `${side}.2`;
}

function factOf({ mediaId, instruction, reason }: Ruling, request: dc1.SessionEventNotification): Fact {
  const specification = instruction?.dcMediaSpecification;
  return {
    $case: 'mediaInstructed',
    value: {
      sessionId: request.sessionId,
      mediaId,
      mediaInstruction: instruction?.mediaInstruction ?? dc1.MediaInstruction.UNSPECIFIED,
      mediaProxyConfig: specification?.mediaProxyConfig ?? MediaProxy.UNSPECIFIED,
      streamIds: specification?.streams.map((stream) => stream.streamId) ?? [],
      bdcUsedBy: specification?.bdcUsedBy ?? BdcUsedBy.UNSPECIFIED,
      reason,
      clause: clauseOf(request),
    },
  };
}
