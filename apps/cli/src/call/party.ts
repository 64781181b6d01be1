import { UserError } from '@sidetone/platform';
import { identityOf, percentDecode, sipUriOf } from '@sidetone/sip';

export interface Party {
  /** The user part, for people and for `lab.passwords`. */
  readonly name: string;
  /** What its handset registers as. */
  readonly identity: string;
  /** What a caller dials. */
  readonly dialled: string;
}

function uriOf(text: string, homeDomain: string): string {
  if (/^\+[\d ().-]+$/.test(text)) return `tel:${text.replaceAll(' ', '')}`;
  if (text.includes(':')) return text;
  return text.includes('@') ? `sip:${text}` : `sip:${text}@${homeDomain}`;
}

/** Reads a short name, a number or a URI. */
export function partyOf(text: string, homeDomain: string): Party {
  const dialled = uriOf(text.trim(), homeDomain);
  const canonical = /^[!-~]+$/.test(dialled) ? (identityOf(dialled) ?? '') : '';
  const isNumber = canonical.startsWith('tel:') || sipUriOf(dialled)?.parameters.get('user') === 'phone';
  const user = /^(?:tel|sip):([^;@]+)/.exec(canonical)?.[1];
  if (user === undefined) {
    throw new UserError(
      `${JSON.stringify(text)} names no user. Give a name such as alice, a number such as +15550100001, or a URI ` +
        `such as sip:alice@${homeDomain}.`,
    );
  }
  return { name: percentDecode(user), identity: isNumber ? `sip:${user}@${homeDomain}` : canonical, dialled };
}
