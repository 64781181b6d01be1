import type { ByteString } from './byte-string.js';
import { canonicalName, type Header } from './header.js';
import { isSpace, TOKEN, trimSpace } from './syntax.js';

export const MAX_HEADER_FIELDS: number = 256;

export interface HeaderBlock {
  /** The fields that could be read, also when others could not. */
  readonly headers: Header[];
  readonly problem: string | undefined;
}

// A lone CR or LF could smuggle a field past us to a more lenient reader.
const LONE_LINE_BREAK = /\r(?!\n)|(?<!\r)\n/;

/** Reads lines that each end in CRLF (RFC 3261 7.3.1). */
export function parseHeaderBlock(block: ByteString, bounded: boolean = true): HeaderBlock {
  const headers: Header[] = [];
  const suspect = LONE_LINE_BREAK.test(block);
  let problem = suspect ? 'a line does not end in CRLF' : undefined;
  for (let start = 0; start < block.length;) {
    if (bounded && headers.length === MAX_HEADER_FIELDS) {
      return { headers, problem: `more than ${String(MAX_HEADER_FIELDS)} header fields` };
    }
    const firstEnd = block.indexOf('\r\n', start);
    let end = firstEnd;
    while (end >= 0 && isSpace(block.charCodeAt(end + 2))) end = block.indexOf('\r\n', end + 2);
    if (end < 0) end = block.length;
    const line = block.slice(start, end);
    start = end + 2;
    if (suspect && LONE_LINE_BREAK.test(line)) continue;
    const colon = line.indexOf(':');
    const name = line.slice(0, Math.max(colon, 0)).trimEnd();
    if (TOKEN.test(name)) {
      const unfolded = end === firstEnd ? line : line.slice(0, colon) + line.slice(colon).replace(/\r\n[ \t]+/g, ' ');
      headers.push({ name: canonicalName(name), value: trimSpace(unfolded, colon + 1), line });
    } else {
      problem ??= 'a header line has no valid name';
    }
  }
  return { headers, problem };
}
