import type { ByteString } from './byte-string.js';
import { responseTo, warning } from './compose.js';
import { parseHeaderBlock } from './header-block.js';
import { headerValue, type Header } from './header.js';
import { assembleRequest, assembleResponse, NO_CSEQ, NO_VIA } from './message.js';
import type { SipMessage, SipRequest, SipResponse } from './message.js';
import { parseNameAddr } from './name-addr.js';
import { TOKEN } from './syntax.js';
import { parseUri } from './uri.js';

/** The most that one UDP datagram can carry, near enough; TCP gets the same bound. */
export const MAX_MESSAGE_BYTES: number = 65_535;

export type ParseResult =
  | { readonly ok: true; readonly message: SipMessage }
  | {
      readonly ok: false;
      readonly problem: string;
      /** The refusal to send, when the text is a request that says where to send one. */
      readonly response: SipResponse | undefined;
    };

const STATUS_LINE = /^SIP\/2\.0 ([1-6]\d\d)(?: ([^\r\n]*))?$/i;
const REQUEST_LINE = /^([^ ]+) ([^\r\n]*) SIP\/(\d+\.\d+)$/i;
const PLAIN_PARTY = /^<sip:(?:[\w.+-]+@)?[\w.-]+(?:;[\w=;-]*)?>/;
const SINGLE_FIELDS = ['From', 'To', 'Call-ID', 'CSeq'].map((name) => [name, name.toLowerCase()] as const);

function isParty(field: string | undefined = ''): boolean {
  return PLAIN_PARTY.test(field) || parseUri(parseNameAddr(field)?.uri ?? '') !== undefined;
}

function problemOf(message: SipMessage): string | undefined {
  if (message.via === NO_VIA) return 'Via is missing or malformed';
  for (const [spelling, name] of SINGLE_FIELDS) {
    let count = 0;
    for (const field of message.headers) if (field.name === name) count++;
    if (count !== 1) return `${spelling} is ${count === 0 ? 'missing' : 'repeated'}`;
  }
  if (!/^[!-~]+$/.test(message.callId)) return 'Call-ID is malformed';
  if (message.cseq === NO_CSEQ || message.cseq.number > 0xffff_ffff) return 'CSeq is malformed';
  if (!isParty(headerValue(message, 'from'))) return 'From is malformed';
  if (!isParty(headerValue(message, 'to'))) return 'To is malformed';
  if (message.kind === 'response') return undefined;
  if (message.cseq.method !== message.method) return 'the method in CSeq differs from that of the request';
  if (!parseUri(message.uri)) return 'the Request-URI is malformed';
  const maxForwards = headerValue(message, 'max-forwards') ?? '0';
  return /^\d+$/.test(maxForwards) && Number(maxForwards) <= 255 ? undefined : 'Max-Forwards is malformed';
}

/** Undefined without Content-Length; NaN when it is not a number or two of them differ. */
export function contentLengthOf(headers: readonly Header[]): number | undefined {
  let length: number | undefined;
  for (const { name, value } of headers) {
    if (name !== 'content-length') continue;
    if (!/^\d+$/.test(value) || (length !== undefined && length !== Number(value))) return NaN;
    length = Number(value);
  }
  return length;
}

function refusal(message: SipMessage | undefined, problem: string, status: number = 400): ParseResult {
  const answerable = message?.kind === 'request' && message.via !== NO_VIA && message.method !== 'ACK';
  const response = answerable
    ? responseTo(message, status, { toTag: 'malformed', headers: [warning(problem)] })
    : undefined;
  return { ok: false, problem, response };
}

/**
 * Reads one datagram, or one message cut from a stream. `message.text` is the input byte for byte, less leading
 * empty lines and anything past Content-Length (RFC 3261 7.5, 18.3).
 */
export function parseMessage(input: ByteString, bounded: boolean = true): ParseResult {
  let start = 0;
  while (input.startsWith('\r\n', start)) start += 2;
  const headEnd = input.indexOf('\r\n\r\n', start);
  if (headEnd < 0) return refusal(undefined, 'no empty line ends the header fields');
  const startLine = input.slice(start, input.indexOf('\r\n', start));
  const statusLine = STATUS_LINE.exec(startLine);
  const [, method = '', uri = '', version = '2.0'] = statusLine ? [] : (REQUEST_LINE.exec(startLine) ?? []);
  if (!statusLine && !TOKEN.test(method)) return refusal(undefined, 'the start line is malformed');

  const { headers, problem } = parseHeaderBlock(input.slice(start + startLine.length + 2, headEnd + 2), bounded);
  const bodyStart = headEnd + 4;
  const end = bodyStart + (contentLengthOf(headers) ?? input.length - bodyStart);
  const [body, text] = [input.slice(bodyStart, end), input.slice(start, end)];
  const message = statusLine
    ? assembleResponse({ status: Number(statusLine[1]), reason: statusLine[2] ?? '' }, headers, body, text)
    : assembleRequest({ method, uri }, headers, body, text);

  if (bounded && end - start > MAX_MESSAGE_BYTES && end <= input.length) {
    return refusal(message, `larger than ${String(MAX_MESSAGE_BYTES)} bytes`, 513);
  }
  if (version !== '2.0') return refusal(message, 'the version is not SIP/2.0', 505);
  if (Number.isNaN(end)) return refusal(message, 'Content-Length is malformed');
  if (end > input.length) return refusal(message, 'the body is shorter than Content-Length');
  const fault = problem ?? problemOf(message);
  return fault === undefined ? { ok: true, message } : refusal(message, fault);
}

/** For text that we stored or wrote. With our additions it may be past the limits for what we take in. */
export function readMessage(text: ByteString): SipMessage {
  const result = parseMessage(text, false);
  if (!result.ok) throw new Error(`Not a SIP message: ${result.problem}`);
  return result.message;
}

export function readRequest(text: ByteString): SipRequest {
  const message = readMessage(text);
  if (message.kind !== 'request') throw new Error('Not a SIP request');
  return message;
}
