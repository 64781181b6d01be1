// The lexical pieces of RFC 3261 section 25.1 that many header fields share.

/** Names are in lower case. A parameter without a value maps to ''. Quotes are kept. */
export type Parameters = ReadonlyMap<string, string>;

const NO_PARAMETERS: Parameters = new Map();

export const TOKEN: RegExp = /^[\w.!%*+`'~-]+$/;

/** `String.trim` would also take 0xA0, which is part of many UTF-8 characters. */
export function trimSpace(text: string, from: number = 0): string {
  let end = text.length;
  while (from < end && isSpace(text.charCodeAt(from))) from++;
  while (end > from && isSpace(text.charCodeAt(end - 1))) end--;
  return text.slice(from, end);
}

export const isSpace = (code: number): boolean => code === 32 || code === 9;

/** The position after the quoted string that opens at `open`, or -1 if it never closes. */
export function endOfQuoted(text: string, open: number): number {
  for (let at = open + 1; at < text.length; at++) {
    if (text[at] === '\\') at++;
    else if (text[at] === '"') return at + 1;
  }
  return -1;
}

/** Splits at each separator that stands outside quotes and angle brackets, and drops empty items. */
export function splitList(text: string, separator: ',' | ';' = ','): string[] {
  if (!text.includes(separator)) return text ? [trimSpace(text)] : [];
  const items: string[] = [];
  let start = 0;
  for (let at = 0; at < text.length; at++) {
    const character = text[at];
    if (character === separator) {
      items.push(trimSpace(text.slice(start, at)));
      start = at + 1;
    } else if (character === '"' || character === '<') {
      const end = character === '"' ? endOfQuoted(text, at) - 1 : text.indexOf('>', at);
      if (end < 0) break;
      at = end;
    }
  }
  items.push(trimSpace(text, start));
  return items.filter((item) => item !== '');
}

function nameOf(parameter: string): string {
  const equals = parameter.indexOf('=');
  return (equals < 0 ? parameter : trimSpace(parameter.slice(0, equals))).toLowerCase();
}

/** Reads `;name=value;flag`. The first of two equal names counts. */
export function parseParameters(text: string): Parameters {
  if (!text) return NO_PARAMETERS;
  const parameters = new Map<string, string>();
  for (const item of splitList(text, ';')) {
    const name = nameOf(item);
    const equals = item.indexOf('=');
    if (!parameters.has(name)) parameters.set(name, equals < 0 ? '' : trimSpace(item, equals + 1));
  }
  return parameters;
}

/** Reads `value;name=value`, the shape of Content-Type, Session-Expires, Event and others. */
export function parseWithParameters(text: string): { value: string; parameters: Parameters } {
  const semicolon = text.indexOf(';');
  if (semicolon < 0) return { value: text, parameters: NO_PARAMETERS };
  return { value: trimSpace(text.slice(0, semicolon)), parameters: parseParameters(text.slice(semicolon)) };
}

/** Sets one header field parameter of a single value, or removes it when `value` is undefined. */
export function withParameter(field: string, name: string, value: string | undefined): string {
  const kept = splitList(field, ';').filter((item, index) => index === 0 || nameOf(item) !== name);
  if (value !== undefined) kept.push(value === '' ? name : `${name}=${value}`);
  return kept.join(';');
}

export function unquote(text: string): string {
  return text.length > 1 && text.startsWith('"') && text.endsWith('"')
    ? text.slice(1, -1).replace(/\\(.)/gs, '$1')
    : text;
}

/** Makes a quoted string. Control characters become spaces, so the text cannot start a new header field. */
export function quote(text: string): string {
  return `"${text.replace(/[^ -~\x80-\uffff]/g, ' ').replace(/["\\]/g, '\\$&')}"`;
}

export function percentDecode(text: string): string {
  if (!text.includes('%')) return text;
  return text.replace(/%([0-9a-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
}
