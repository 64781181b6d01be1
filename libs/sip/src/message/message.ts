import type { ByteString } from './byte-string.js';
import type { Header } from './header.js';
import { parseNameAddr } from './name-addr.js';
import { splitList } from './syntax.js';
import { parseVia, type Via } from './via.js';

export interface CSeq {
  readonly number: number;
  readonly method: string;
}

/** The fields that every transaction and dialog needs, read once. */
export interface Essentials {
  readonly callId: string;
  readonly cseq: CSeq;
  /** '' when there is none. */
  readonly fromTag: string;
  readonly toTag: string;
  /** The topmost. */
  readonly via: Via;
}

interface MessageParts extends Essentials {
  readonly headers: readonly Header[];
  readonly body: ByteString;
  /** The whole message as on the wire. */
  readonly text: ByteString;
}

export interface RequestLine {
  readonly kind: 'request';
  readonly method: string;
  readonly uri: string;
}

export interface StatusLine {
  readonly kind: 'response';
  readonly status: number;
  readonly reason: ByteString;
}

export interface SipRequest extends RequestLine, MessageParts {}
export interface SipResponse extends StatusLine, MessageParts {}
export type SipMessage = SipRequest | SipResponse;

const CSEQ = /^(\d{1,20})[ \t]+(\S+)$/;
const PLAIN_TAGGED = /^<[^<>]*>;tag=([\w.!%*+`'~-]+)$/;

// Stand-ins for unreadable fields, so that a malformed request can still be answered. The parser reports them.
export const NO_CSEQ: CSeq = { number: 0, method: '' };
export const NO_VIA: Via = { transport: '', host: '', port: undefined, branch: '', parameters: new Map() };

function tagOf(field: string): string {
  if (!field.includes(';')) return '';
  return PLAIN_TAGGED.exec(field)?.[1] ?? parseNameAddr(field)?.parameters.get('tag') ?? '';
}

export function essentialsOf(headers: readonly Header[]): Essentials {
  let [callId, fromTag, toTag, cseq] = ['', '', '', NO_CSEQ];
  let via: Via | undefined;
  for (const { name, value } of headers) {
    if (name === 'via') via ??= parseVia(splitList(value)[0] ?? '') ?? NO_VIA;
    else if (name === 'from') fromTag = tagOf(value);
    else if (name === 'to') toTag = tagOf(value);
    else if (name === 'call-id') callId = value;
    else if (name === 'cseq') {
      const [, number, method] = CSEQ.exec(value) ?? [];
      if (method !== undefined) cseq = { number: Number(number), method };
    }
  }
  return { callId, cseq, fromTag, toTag, via: via ?? NO_VIA };
}

export function assembleRequest(
  { method, uri }: Omit<RequestLine, 'kind'>,
  headers: readonly Header[],
  body: ByteString,
  text: ByteString,
): SipRequest {
  const { callId, cseq, fromTag, toTag, via } = essentialsOf(headers);
  return { kind: 'request', method, uri, callId, cseq, fromTag, toTag, via, headers, body, text };
}

export function assembleResponse(
  { status, reason }: Omit<StatusLine, 'kind'>,
  headers: readonly Header[],
  body: ByteString,
  text: ByteString,
): SipResponse {
  const { callId, cseq, fromTag, toTag, via } = essentialsOf(headers);
  return { kind: 'response', status, reason, callId, cseq, fromTag, toTag, via, headers, body, text };
}

export const isSuccess = (response: SipResponse): boolean => response.status >= 200 && response.status < 300;
