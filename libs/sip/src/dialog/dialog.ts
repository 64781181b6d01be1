import { createRequest } from '../message/compose.js';
import { header, headerValue, headerValues, type Header } from '../message/header.js';
import type { SipMessage, SipRequest, SipResponse } from '../message/message.js';
import { parseNameAddr } from '../message/name-addr.js';
import { parseUri, sipUriOf } from '../message/uri.js';

/** The state of RFC 3261 section 12. */
export interface Dialog {
  readonly callId: string;
  readonly localTag: string;
  readonly remoteTag: string;
  /** The From of our requests, with its tag. */
  readonly localParty: string;
  /** The To of our requests, with its tag. */
  readonly remoteParty: string;
  readonly remoteTarget: string;
  readonly routeSet: readonly string[];
  readonly localSequence: number;
  /** -1 until the peer has sent a request. */
  readonly remoteSequence: number;
}

export interface InDialogRequest {
  /** The whole value of our Via. */
  readonly via: string;
  /** By default the next one. An ACK gives that of its INVITE. */
  readonly sequence?: number;
  readonly maxForwards?: number;
  readonly headers?: readonly Header[];
  readonly body?: string;
}

/** The URI of the first Contact, if it is well formed. */
export function contactUriOf(message: SipMessage): string | undefined {
  const uri = parseNameAddr(headerValues(message, 'contact')[0] ?? '')?.uri;
  return uri !== undefined && parseUri(uri) ? uri : undefined;
}

/** RFC 3261 12.1.1. */
export function dialogAsUas(request: SipRequest, localTag: string): Dialog {
  return {
    callId: request.callId,
    localTag,
    remoteTag: request.fromTag,
    localParty: `${headerValue(request, 'to') ?? ''};tag=${localTag}`,
    remoteParty: headerValue(request, 'from') ?? '',
    remoteTarget: contactUriOf(request) ?? '',
    routeSet: headerValues(request, 'record-route'),
    localSequence: 0,
    remoteSequence: request.cseq.number,
  };
}

/** RFC 3261 12.1.2. `requestUri` is the target for as long as the peer names none. */
export function dialogAsUac(response: SipResponse, requestUri: string): Dialog {
  return {
    callId: response.callId,
    localTag: response.fromTag,
    remoteTag: response.toTag,
    localParty: headerValue(response, 'from') ?? '',
    remoteParty: headerValue(response, 'to') ?? '',
    remoteTarget: contactUriOf(response) ?? requestUri,
    routeSet: headerValues(response, 'record-route').reverse(),
    localSequence: response.cseq.number,
    remoteSequence: -1,
  };
}

/** Whether the Contact of this request, and of its 2xx, moves the dialog (RFC 3261 12.2, RFC 3311, RFC 6665). */
export const refreshesTarget = (method: string): boolean =>
  method === 'INVITE' || method === 'UPDATE' || method === 'SUBSCRIBE' || method === 'NOTIFY' || method === 'REFER';

/** RFC 3261 12.2.1.1, for loose and strict routers. */
export function requestInDialog(dialog: Dialog, method: string, options: InDialogRequest): SipRequest {
  const { routeSet, remoteTarget } = dialog;
  const first = routeSet[0] === undefined ? undefined : parseNameAddr(routeSet[0])?.uri;
  const strict = first !== undefined && sipUriOf(first)?.parameters.has('lr') === false;
  const routes = strict ? [...routeSet.slice(1), `<${remoteTarget}>`] : routeSet;
  const headers = [
    header('Via', options.via),
    header('Max-Forwards', String(options.maxForwards ?? 70)),
    ...routes.map((route) => header('Route', route)),
    header('From', dialog.localParty),
    header('To', dialog.remoteParty),
    header('Call-ID', dialog.callId),
    header('CSeq', `${String(options.sequence ?? dialog.localSequence + 1)} ${method}`),
    ...(options.headers ?? []),
  ];
  return createRequest(method, strict ? first : remoteTarget, headers, options.body);
}
