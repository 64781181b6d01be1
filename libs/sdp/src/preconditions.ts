import { attributes } from './media-description.js';
import type { MediaDescription } from './session-description.js';

const OPPOSITES: Readonly<Record<string, string>> = { local: 'remote', remote: 'local', send: 'recv', recv: 'send' };

const mirrored = (value: string): string =>
  value
    .split(/ +/)
    .map((word) => OPPOSITES[word] ?? word)
    .join(' ');

/** The answer to an m-line's preconditions (RFC 3312 5.2) from an end that has nothing of its own to reserve. */
export function answerPreconditions(offered: MediaDescription): string[] {
  const current = attributes(offered, 'curr').map((value) => mirrored(value).replace(/ local \S+$/, ' local sendrecv'));
  const desired = attributes(offered, 'des').map(mirrored);
  return [...current.map((value) => `a=curr:${value}`), ...desired.map((value) => `a=des:${value}`)];
}
