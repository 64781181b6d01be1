import type { ByteString } from './byte-string.js';
import { header, type Header } from './header.js';
import { assembleRequest, assembleResponse, type SipMessage, type SipRequest, type SipResponse } from './message.js';
import { reasonPhrase } from './reason-phrase.js';
import { quote } from './syntax.js';

export interface ResponseOptions {
  /** Added to To when the request had none. */
  readonly toTag?: string;
  readonly reason?: ByteString;
  readonly headers?: readonly Header[];
  readonly body?: ByteString;
}

const NO_CONTENT = header('Content-Length', '0');

function withContentLength(headers: readonly Header[], body: ByteString): Header[] {
  const all = headers.filter((field) => field.name !== 'content-length');
  all.push(body ? header('Content-Length', String(body.length)) : NO_CONTENT);
  return all;
}

function write(startLine: string, headers: readonly Header[], body: ByteString): ByteString {
  const lines = [startLine];
  for (const field of headers) lines.push(field.line);
  lines.push('', body);
  return lines.join('\r\n');
}

/** Content-Length is always set from the body, here and below. */
export function createRequest(
  method: string,
  uri: string,
  headers: readonly Header[],
  body: ByteString = '',
): SipRequest {
  const all = withContentLength(headers, body);
  return assembleRequest({ method, uri }, all, body, write(`${method} ${uri} SIP/2.0`, all, body));
}

export function createResponse(
  status: number,
  reason: ByteString,
  headers: readonly Header[],
  body: ByteString = '',
): SipResponse {
  const all = withContentLength(headers, body);
  return assembleResponse({ status, reason }, all, body, write(`SIP/2.0 ${String(status)} ${reason}`, all, body));
}

/** The same start line with other header fields, or another body. */
export function revise<M extends SipMessage>(message: M, headers: readonly Header[], body?: ByteString): M;
export function revise(message: SipMessage, headers: readonly Header[], body: ByteString = message.body): SipMessage {
  return message.kind === 'request'
    ? createRequest(message.method, message.uri, headers, body)
    : createResponse(message.status, message.reason, headers, body);
}

/** RFC 3261 8.2.6.2. Record-Route is the caller's to add. */
export function responseTo(request: SipRequest, status: number, options: ResponseOptions = {}): SipResponse {
  const headers: Header[] = [];
  for (const field of request.headers) {
    const { name } = field;
    if (name === 'to' && options.toTag && !request.toTag) {
      headers.push(header('To', `${field.value};tag=${options.toTag}`));
    } else if (name === 'via' || name === 'from' || name === 'to' || name === 'call-id' || name === 'cseq') {
      headers.push(field);
    }
  }
  if (options.headers) headers.push(...options.headers);
  return createResponse(status, options.reason ?? reasonPhrase(status), headers, options.body);
}

/** Names the cause of a refusal (RFC 3261 20.43). */
export const warning = (text: string): Header => header('Warning', `399 sidetone ${quote(text)}`);

function hopByHopRequest(method: string, invite: SipRequest, to: SipMessage, extra: readonly Header[]): SipRequest {
  return createRequest(method, invite.uri, [
    ...invite.headers.filter((field) => field.name === 'via').slice(0, 1),
    header('Max-Forwards', '70'),
    ...invite.headers.filter(({ name }) => name === 'route' || name === 'from' || name === 'call-id'),
    ...to.headers.filter((field) => field.name === 'to'),
    header('CSeq', `${String(invite.cseq.number)} ${method}`),
    ...extra,
  ]);
}

/** RFC 3261 9.1. The INVITE's first Via field must hold one value, as ours do. */
export const cancelOf = (invite: SipRequest, headers: readonly Header[] = []): SipRequest =>
  hopByHopRequest('CANCEL', invite, invite, headers);

/** The ACK of a final response other than 2xx (RFC 3261 17.1.1.3). */
export const failureAckOf = (invite: SipRequest, response: SipResponse): SipRequest =>
  hopByHopRequest('ACK', invite, response, []);
