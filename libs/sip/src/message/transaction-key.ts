import type { SipMessage } from './message.js';
import { BRANCH_COOKIE } from './via.js';

/**
 * Names the server transaction of a request, or of a response to it (RFC 3261 17.2.3).
 * With the method INVITE, it names the transaction that a CANCEL or an ACK refers to.
 */
export function serverTransactionKey(message: SipMessage, method: string = message.cseq.method): string {
  const { branch, host, port } = message.via;
  const key = `${method} ${branch} ${host}:${String(port ?? '')}`;
  // Only a branch with the cookie promises to be unique.
  return branch.length > BRANCH_COOKIE.length && branch.startsWith(BRANCH_COOKIE)
    ? key
    : `${key} ${message.callId} ${message.fromTag} ${String(message.cseq.number)}`;
}

/** Each further server that a request is tried at needs a new branch (RFC 3263 4.3): ours, this mark and a count. */
export const RETRY_MARK: string = '~';

/** Names the client transaction of a request of ours, or of a response to it, over all tries (RFC 3261 17.1.3). */
export function clientTransactionKey(message: SipMessage, method: string = message.cseq.method): string {
  const { branch } = message.via;
  const mark = branch.indexOf(RETRY_MARK);
  return `${method} ${mark < 0 ? branch : branch.slice(0, mark)}`;
}
