import { FIELD_TEXT, type HeaderField, type RequestHead, type ResponseHead, TOKEN } from './message.js';

const NO_BODY = new Uint8Array(0);
const FRAMING = /^(?:content-length|transfer-encoding)$/i;

function write(
  startLine: string,
  headers: readonly HeaderField[],
  contentLength: number | undefined,
  body: Uint8Array,
): Uint8Array {
  if (!FIELD_TEXT.test(startLine)) throw new RangeError('an HTTP start line holds a forbidden character');
  let head = `${startLine}\r\n`;
  for (const [name, value] of headers) {
    if (!TOKEN.test(name) || !FIELD_TEXT.test(value)) {
      throw new RangeError(`the HTTP header ${JSON.stringify(name)} holds a forbidden character`);
    }
    if (!FRAMING.test(name)) head += `${name}: ${value}\r\n`;
  }
  head += contentLength === undefined ? '\r\n' : `Content-Length: ${contentLength}\r\n\r\n`;
  const bytes = new Uint8Array(head.length + body.length);
  for (let i = 0; i < head.length; i++) bytes[i] = head.charCodeAt(i);
  bytes.set(body, head.length);
  return bytes;
}

const statusLine = (head: ResponseHead): string => `HTTP/1.1 ${head.status} ${head.reason}`;

/** Adds no Host. Like the other writers, it sets Content-Length itself. */
export function writeRequest(head: RequestHead, body: Uint8Array = NO_BODY): Uint8Array {
  if (!TOKEN.test(head.method)) throw new RangeError('an HTTP method holds a forbidden character');
  return write(`${head.method} ${head.target} HTTP/1.1`, head.headers, body.length || undefined, body);
}

export function writeResponse(head: ResponseHead, body: Uint8Array = NO_BODY): Uint8Array {
  return write(statusLine(head), head.headers, body.length, body);
}

/** For a body that follows in pieces, or not at all. */
export function writeResponseHead(head: ResponseHead, contentLength: number): Uint8Array {
  return write(statusLine(head), head.headers, contentLength, NO_BODY);
}
