import { endOfQuoted, parseParameters, trimSpace, unquote, type Parameters } from './syntax.js';

/** One value of From, To, Contact, Route, P-Asserted-Identity and their like. */
export interface NameAddr {
  readonly displayName: string;
  /** Not yet checked: see `parseUri`. */
  readonly uri: string;
  readonly parameters: Parameters;
}

/** Undefined when a quote or an angle bracket is left open, or there is no URI. */
export function parseNameAddr(text: string): NameAddr | undefined {
  const afterName = text.startsWith('"') ? endOfQuoted(text, 0) : 0;
  if (afterName < 0) return undefined;
  const open = text.indexOf('<', afterName);
  const semicolon = text.indexOf(';', afterName);
  // Without brackets the parameters belong to the field, and one such as +sip.instance may hold a "<".
  if (afterName === 0 && (open < 0 || (semicolon >= 0 && semicolon < open))) {
    const uri = semicolon < 0 ? text : trimSpace(text.slice(0, semicolon));
    if (!uri.includes(':')) return undefined;
    return { displayName: '', uri, parameters: parseParameters(semicolon < 0 ? '' : text.slice(semicolon)) };
  }
  const close = text.indexOf('>', open);
  if (open < 0 || close < 0) return undefined;
  return {
    displayName: open === 0 ? '' : unquote(trimSpace(text.slice(0, open))),
    uri: trimSpace(text.slice(open + 1, close)),
    parameters: parseParameters(text.slice(close + 1)),
  };
}
