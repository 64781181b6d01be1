import type { ByteString } from '../message/byte-string.js';
import { createResponse, responseTo, warning } from '../message/compose.js';
import { parseHeaderBlock } from '../message/header-block.js';
import { replaceHeader } from '../message/header.js';
import type { SipResponse } from '../message/message.js';
import { contentLengthOf, MAX_MESSAGE_BYTES, parseMessage } from '../message/parse.js';
import { reasonPhrase } from '../message/reason-phrase.js';

export type Frame =
  | { readonly kind: 'message'; readonly text: ByteString }
  /** RFC 5626 3.5.1: to be answered with `PONG`. */
  | { readonly kind: 'ping' }
  /** The stream has lost its framing: send the refusal, if there is one, and close it. */
  | { readonly kind: 'broken'; readonly problem: string; readonly refusal: SipResponse | undefined };

export const PONG: ByteString = '\r\n';

const BLANK_LINE = '\r\n\r\n';
const TOO_LARGE = `larger than ${String(MAX_MESSAGE_BYTES)} bytes`;

function refusalOf(head: ByteString, status: number, problem: string): SipResponse | undefined {
  const result = parseMessage(head);
  if (result.ok) {
    const { message } = result;
    if (message.kind !== 'request' || message.method === 'ACK') return undefined;
    return responseTo(message, status, { toTag: 'malformed', headers: [warning(problem)] });
  }
  const headers = result.response && replaceHeader(result.response.headers, warning(problem));
  return headers && createResponse(status, reasonPhrase(status), headers);
}

/** Cuts a TCP stream into messages (RFC 3261 18.3). Each byte is looked at a fixed number of times, however it comes. */
export class StreamFramer {
  private buffered: ByteString = '';
  /** The last bytes of `buffered`, kept apart because reading a string that is still growing copies all of it. */
  private tail: ByteString = '';
  /** The size of the whole message, once its header fields are in. */
  private size: number | undefined;
  private lineEndBytes: number = 0;
  private broken: boolean = false;

  /** Whether part of a message is waiting for the rest. */
  get partial(): boolean {
    return this.buffered.length > 0;
  }

  push(chunk: ByteString): Frame[] {
    const frames: Frame[] = [];
    for (let at = 0; at < chunk.length && !this.broken;) {
      if (this.size !== undefined) at = this.readBody(chunk, at, this.size);
      else if (this.partial || (chunk[at] !== '\r' && chunk[at] !== '\n')) at = this.readHead(chunk, at, frames);
      else {
        at++;
        if (++this.lineEndBytes % BLANK_LINE.length === 0) frames.push({ kind: 'ping' });
      }
      if (this.buffered.length === this.size) {
        frames.push({ kind: 'message', text: this.buffered });
        [this.buffered, this.tail, this.size, this.lineEndBytes] = ['', '', undefined, 0];
      }
    }
    return frames;
  }

  private readHead(chunk: ByteString, at: number, frames: Frame[]): number {
    const window = this.tail + chunk.slice(at);
    const blank = window.indexOf(BLANK_LINE);
    const end = blank < 0 ? chunk.length : at + blank + BLANK_LINE.length - this.tail.length;
    this.buffered += chunk.slice(at, end);
    this.tail = window.slice(-3);
    const head = this.buffered;
    if (head.length > MAX_MESSAGE_BYTES) frames.push(this.break(TOO_LARGE, undefined));
    else if (blank >= 0) {
      const length = contentLengthOf(parseHeaderBlock(head.slice(head.indexOf('\r\n') + 2, -2)).headers) ?? NaN;
      if (Number.isNaN(length)) frames.push(this.break('Content-Length is missing or malformed', 400));
      else if (head.length + length > MAX_MESSAGE_BYTES) frames.push(this.break(TOO_LARGE, 513));
      else this.size = head.length + length;
    }
    return end;
  }

  private readBody(chunk: ByteString, at: number, size: number): number {
    const end = Math.min(chunk.length, at + size - this.buffered.length);
    this.buffered += chunk.slice(at, end);
    return end;
  }

  private break(problem: string, status: number | undefined): Frame {
    const refusal = status === undefined ? undefined : refusalOf(this.buffered, status, problem);
    [this.broken, this.buffered] = [true, ''];
    return { kind: 'broken', problem, refusal };
  }
}
