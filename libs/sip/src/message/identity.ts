import { percentDecode } from './syntax.js';
import { formatHostPort, parseUri } from './uri.js';

const withoutSeparators = (number: string): string => number.replace(/[().-]/g, '');

/** RFC 3261 19.1.4: an escaped character equals itself unless it is reserved. */
const normalEscapes = (user: string): string =>
  user.replace(/%[0-9a-f]{2}/gi, (escape) => {
    const character = percentDecode(escape);
    return /[\w.!~*'()+-]/.test(character) ? character : escape.toUpperCase();
  });

/**
 * The form in which public user identities are compared: `sip:user@host` or `tel:+number`, without port, parameters
 * or visual separators. A local number keeps its phone-context. Undefined for what names no user.
 */
export function identityOf(text: string): string | undefined {
  const uri = parseUri(text);
  if (!uri || uri.scheme === 'other') return undefined;
  if (uri.scheme === 'tel') {
    const number = withoutSeparators(percentDecode(uri.number)).toLowerCase();
    const context = number.startsWith('+') ? undefined : uri.parameters.get('phone-context');
    return context ? `tel:${number};phone-context=${context.toLowerCase()}` : `tel:${number}`;
  }
  if (uri.user === undefined) return undefined;
  const user = normalEscapes(uri.user);
  const globalNumber = /^\+[\d().-]+(?=;|$)/.exec(user)?.[0];
  return `sip:${globalNumber ? withoutSeparators(globalNumber) : user}@${formatHostPort(uri.host)}`;
}
