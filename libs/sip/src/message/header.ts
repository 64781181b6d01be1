import type { ByteString } from './byte-string.js';
import { splitList } from './syntax.js';

export interface Header {
  /** The long form, in lower case. */
  readonly name: string;
  /** Unfolded and trimmed. */
  readonly value: ByteString;
  /** As on the wire, without the closing CRLF. */
  readonly line: ByteString;
}

/** A message or a body part. */
export interface WithHeaders {
  readonly headers: readonly Header[];
}

const COMPACT_FORMS: Readonly<Record<string, string>> = {
  a: 'Accept-Contact',
  b: 'Referred-By',
  c: 'Content-Type',
  d: 'Request-Disposition',
  e: 'Content-Encoding',
  f: 'From',
  i: 'Call-ID',
  j: 'Reject-Contact',
  k: 'Supported',
  l: 'Content-Length',
  m: 'Contact',
  o: 'Event',
  r: 'Refer-To',
  s: 'Subject',
  t: 'To',
  u: 'Allow-Events',
  v: 'Via',
  x: 'Session-Expires',
  y: 'Identity',
};

const FREQUENT = [
  ...Object.values(COMPACT_FORMS),
  ...['CSeq', 'Route', 'Record-Route', 'Max-Forwards', 'Allow', 'Require', 'RSeq', 'RAck', 'Feature-Caps'],
  ...['P-Asserted-Identity', 'P-Served-User', 'P-Asserted-Service', 'P-Access-Network-Info', 'P-Charging-Vector'],
];

// Property keys are interned, which makes each later comparison of a frequent name a pointer test.
const interned = (name: string): string => Object.keys({ [name.toLowerCase()]: 0 }).join();

const KNOWN_NAMES: ReadonlyMap<string, string> = new Map([
  ...FREQUENT.map((name): [string, string] => [name, interned(name)]),
  ...Object.entries(COMPACT_FORMS).flatMap(([letter, name]): [string, string][] => [
    [letter, interned(name)],
    [letter.toUpperCase(), interned(name)],
  ]),
]);

export const canonicalName = (name: string): string => KNOWN_NAMES.get(name) ?? name.toLowerCase();

export function header(name: string, value: ByteString): Header {
  if (value.includes('\r') || value.includes('\n')) throw new Error(`The value of ${name} holds a line break`);
  return { name: canonicalName(name), value, line: `${name}: ${value}` };
}

/** The first field of this name, whole. Names here and below are the long form, in lower case. */
export function headerValue({ headers }: WithHeaders, name: string): ByteString | undefined {
  for (const field of headers) if (field.name === name) return field.value;
  return undefined;
}

/** Each item of a comma-separated list, over all fields of this name. */
export function headerValues({ headers }: WithHeaders, name: string): ByteString[] {
  const values: ByteString[] = [];
  for (const field of headers) if (field.name === name) values.push(...splitList(field.value));
  return values;
}

/** Whether a list such as Supported, Require or Allow holds a token, in any case. */
export function hasToken(message: WithHeaders, name: string, token: string): boolean {
  const wanted = token.toLowerCase();
  return headerValues(message, name).some((item) => item.toLowerCase() === wanted);
}

/** Puts `replacement` where the first field of its name stood, or last, and drops the others. */
export function replaceHeader(headers: readonly Header[], replacement: Header): Header[] {
  const at = headers.findIndex((field) => field.name === replacement.name);
  const kept = headers.filter((field) => field.name !== replacement.name);
  kept.splice(at < 0 ? kept.length : at, 0, replacement);
  return kept;
}

/** Replaces the first item of a list such as Via or Route, or removes it when `value` is undefined. */
export function replaceFirstValue(headers: readonly Header[], name: string, value: ByteString | undefined): Header[] {
  const at = headers.findIndex((field) => field.name === name);
  const first = headers[at];
  if (!first) return [...headers];
  const items = [...(value === undefined ? [] : [value]), ...splitList(first.value).slice(1)];
  const spelling = first.line.slice(0, first.line.indexOf(':')).trimEnd();
  return headers.toSpliced(at, 1, ...(items.length > 0 ? [header(spelling, items.join(', '))] : []));
}
