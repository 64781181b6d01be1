import type { CallEvent } from '@sidetone/call';
import { dc1, type Dc1Requested, type Dc2Requested, type dc2, type Party } from '@sidetone/contracts';
import type { ProblemDetails, TlsIdAliased } from '@sidetone/contracts';

export const SERVICE_NAME: string = 'data-channel';

export type ReferencePoint = 'DC1' | 'DC2';

/** A data channel m-line that the DCSF has admitted. */
export interface Line {
  readonly mediaId: string;
  /** Whom the MF faces: one party when the line ends there, both when it is proxied, none when it is direct. */
  readonly facing: readonly Party[];
  readonly specification: dc1.DcMediaSpecification;
  /** Its first offer has no answer yet. */
  readonly fresh: boolean;
  /** The latest for each party. */
  readonly aliases?: readonly Pick<TlsIdAliased, 'tlsId' | 'shownAs'>[];
}

export interface Failure {
  readonly point: ReferencePoint;
  /** Undefined when no response came. */
  readonly problem: ProblemDetails | undefined;
}

/** The data channels of one outgoing leg: a session at the DCSF, and a context at the MF. */
export interface DcSession {
  readonly id: string;
  readonly dialog: number;
  readonly lines: readonly Line[];
  /** What the held offer or answer, or the move to another MF, has last waited for. */
  readonly step: 'none' | 'instructions' | 'reservation' | 'acknowledgement' | 'urls' | 'relocation';
  readonly instructions: readonly dc1.MediaInstructions[];
  readonly failure: Failure | undefined;
  /** Whether the DCSF has yet to hear how the session's establishment went, and a media change. */
  readonly establishing: boolean;
  readonly changing: boolean;
  /** The context as last sent to the MF, and as the MF last confirmed it. */
  readonly requested: dc2.MediaContext | undefined;
  readonly context: dc2.MediaContext | undefined;
  readonly boundDialog: number | undefined;
  /** Who holds the session and the context; '' until one has answered. */
  readonly dcsf: string;
  readonly mf: string;
  /** So that each context has a name of its own. */
  readonly contextsDeleted: number;
  /** The context is to be made again at another MF. */
  readonly lost: boolean;
}

export const isReanchoring = (step: DcSession['step']): boolean => step === 'urls' || step === 'relocation';

export interface OpenRequest {
  readonly id: number;
  readonly sessionId: string;
  readonly point: ReferencePoint;
  readonly awaited: boolean;
}

export interface DcState {
  readonly sessions: readonly DcSession[];
  readonly requests: readonly OpenRequest[];
  readonly requestCount: number;
}

export const NO_SESSIONS: DcState = { sessions: [], requests: [], requestCount: 0 };

export const deadlineTimer = (requestId: number): string => `${SERVICE_NAME}/${String(requestId)}`;

function change(state: DcState, id: string, changes: (session: DcSession) => Partial<DcSession>): DcState {
  return { ...state, sessions: state.sessions.map((each) => (each.id === id ? { ...each, ...changes(each) } : each)) };
}

function requested(
  state: DcState,
  { id, sessionId, awaited }: Dc1Requested | Dc2Requested,
  point: ReferencePoint,
): DcState {
  return { ...state, requests: [...state.requests, { id, sessionId, point, awaited }], requestCount: id + 1 };
}

function notified({ request, awaited }: Dc1Requested, session: DcSession): Partial<DcSession> {
  if (request?.operation?.$case === 'reissueUrls') return { step: 'urls' };
  const eventType = request?.operation?.$case === 'notify' ? request.operation.value.eventType : undefined;
  const step = awaited ? 'acknowledgement' : session.step;
  switch (eventType) {
    case dc1.EventType.SESSION_ESTABLISHMENT_REQUEST:
      return { step: 'instructions', establishing: true };
    case dc1.EventType.MEDIA_CHANGE_REQUEST:
      return { step: 'instructions', changing: true };
    case dc1.EventType.SESSION_ESTABLISHMENT_PROGRESS:
    case dc1.EventType.SESSION_ESTABLISHMENT_ALERTING:
      return { step };
    case dc1.EventType.SESSION_ESTABLISHMENT_SUCCESS:
      return { step, establishing: false };
    default:
      return { step, changing: false };
  }
}

const NEXT_STEPS: Partial<Record<DcSession['step'], DcSession['step']>> = {
  instructions: 'reservation',
  urls: 'relocation',
};

function contextRequested({ request, awaited }: Dc2Requested, session: DcSession): Partial<DcSession> {
  const operation = request?.operation;
  if (operation?.$case !== 'createContext' && operation?.$case !== 'updateContext') {
    return { requested: undefined, context: undefined, mf: '', contextsDeleted: session.contextsDeleted + 1 };
  }
  const step = NEXT_STEPS[session.step] ?? 'acknowledgement';
  return { requested: operation.value, step: awaited ? step : session.step };
}

type Outcome = (dc1.Dc1Response | dc2.Dc2Response)['outcome'];

function settled(state: DcState, request: OpenRequest | undefined, outcome: Outcome, peer: string = ''): DcState {
  if (!request) return state;
  const rest = { ...state, requests: state.requests.filter((each) => each !== request) };
  return change(rest, request.sessionId, (session) => {
    if (outcome?.$case === 'context') {
      return session.requested?.contextId === outcome.value.contextId ? { context: outcome.value, mf: peer } : {};
    }
    if (outcome?.$case === 'acknowledged') {
      return request.awaited ? { dcsf: peer, instructions: outcome.value.mediaInstructionSet } : { dcsf: peer };
    }
    if (!request.awaited) return {};
    const problem = outcome?.$case === 'problem' ? outcome.value : undefined;
    // A failure of the MF has the wider effect, so it stands over one of the DCSF.
    return session.failure?.point === 'DC2' ? {} : { failure: { point: request.point, problem } };
  });
}

function finished(state: DcState, sessionId: string, changes: (session: DcSession) => Partial<DcSession>): DcState {
  const requests = state.requests.map((each) => (each.sessionId === sessionId ? { ...each, awaited: false } : each));
  const idle = { step: 'none', instructions: [], failure: undefined } as const;
  return change({ ...state, requests }, sessionId, (session) => ({ ...idle, ...changes(session) }));
}

const NEW_SESSION: Omit<DcSession, 'id' | 'dialog'> = {
  lines: [],
  step: 'none',
  instructions: [],
  failure: undefined,
  establishing: false,
  changing: false,
  requested: undefined,
  context: undefined,
  boundDialog: undefined,
  dcsf: '',
  mf: '',
  contextsDeleted: 0,
  lost: false,
};

export function evolveDataChannels(before: DcState | undefined, event: CallEvent): DcState | undefined {
  if (event.$case === 'dcSessionOpened') {
    const { sessionId: id, dialog } = event.value;
    const state = before ?? NO_SESSIONS;
    return { ...state, sessions: [...state.sessions, { ...NEW_SESSION, id, dialog }] };
  }
  if (!before) return undefined;
  const requestOf = (id: number): OpenRequest | undefined => before.requests.find((request) => request.id === id);
  switch (event.$case) {
    case 'dcSessionClosed':
      return { ...before, sessions: before.sessions.filter(({ id }) => id !== event.value.sessionId) };
    case 'dc1Requested':
      return change(requested(before, event.value, 'DC1'), event.value.sessionId, (each) =>
        notified(event.value, each),
      );
    case 'dc2Requested':
      return change(requested(before, event.value, 'DC2'), event.value.sessionId, (each) =>
        contextRequested(event.value, each),
      );
    case 'dc1Answered':
    case 'dc2Answered':
      return settled(before, requestOf(event.value.id), event.value.response?.outcome, event.value.peer);
    case 'timerFired':
      return settled(
        before,
        before.requests.find(({ id }) => deadlineTimer(id) === event.value.name),
        undefined,
      );
    case 'dataChannelAdmitted': {
      const { sessionId, mediaId, facing, specification = dc1.DcMediaSpecification.create() } = event.value;
      return change(before, sessionId, ({ lines }) => ({
        lines: [...lines, { mediaId, facing, specification, fresh: true }],
      }));
    }
    case 'dataChannelClosed':
      return change(before, event.value.sessionId, ({ lines }) => ({
        lines: lines.filter(({ mediaId }) => mediaId !== event.value.mediaId),
      }));
    case 'mfLost': {
      const session = before.sessions.find(({ context }) => context?.contextId === event.value.contextId);
      return session ? change(before, session.id, () => ({ lost: true })) : before;
    }
    case 'tlsIdAliased': {
      const { sessionId, mediaId, tlsId, shownAs } = event.value;
      const aliased = (line: Line): Line => ({
        ...line,
        aliases: [...(line.aliases ?? []).filter((each) => each.shownAs !== shownAs), { tlsId, shownAs }].slice(-2),
      });
      return change(before, sessionId, ({ lines }) => ({
        lines: lines.map((line) => (line.mediaId === mediaId ? aliased(line) : line)),
      }));
    }
    case 'reanchoringEnded':
      return finished(before, event.value.sessionId, () => ({ lost: false }));
    case 'dataChannelsOffered':
      return finished(before, event.value.sessionId, () => ({}));
    case 'dataChannelsAnswered':
      return finished(before, event.value.sessionId, ({ lines }) => ({
        lines: lines.map((line) => ({ ...line, fresh: false })),
        boundDialog: event.value.boundDialog,
      }));
    default:
      return before;
  }
}
