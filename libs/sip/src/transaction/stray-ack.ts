import { createRequest } from '../message/compose.js';
import { header, headerValue, headerValues } from '../message/header.js';
import type { SipRequest, SipResponse } from '../message/message.js';
import { parseNameAddr } from '../message/name-addr.js';
import { formatHostPort } from '../message/uri.js';
import { BRANCH_COOKIE } from '../message/via.js';

/**
 * The ACK of a failure whose INVITE is lost. The To URI stands in for the Request-URI, and there is no Route: a peer
 * that matches by branch and sent-by (RFC 3261 17.2.3) needs neither. Undefined unless we were the user agent.
 */
export function strayAckOf(response: SipResponse): SipRequest | undefined {
  const { transport, host, port, branch } = response.via;
  const uri = parseNameAddr(headerValue(response, 'to') ?? '')?.uri;
  if (!uri || /\s/.test(uri) || !branch.startsWith(BRANCH_COOKIE)) return undefined;
  if (headerValues(response, 'via').length !== 1) return undefined;
  return createRequest('ACK', uri, [
    header('Via', `SIP/2.0/${transport} ${formatHostPort(host, port)};branch=${branch}`),
    header('Max-Forwards', '70'),
    ...response.headers.filter(({ name }) => name === 'from' || name === 'to' || name === 'call-id'),
    header('CSeq', `${String(response.cseq.number)} ACK`),
  ]);
}
