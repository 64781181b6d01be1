import { contactUriOf, dialogAsUac, ownVia, requestInDialog } from '@sidetone/sip';
import type { HostPort, SipRequest, SipResponse } from '@sidetone/sip';

/** A fork may answer after its call is over. It still needs an ACK, and then a BYE (RFC 3261 13.2.2.4). */
export function farewellTo(response: SipResponse, own: HostPort, randomId: () => string): SipRequest[] {
  const target = contactUriOf(response);
  if (target === undefined) return [];
  const dialog = dialogAsUac(response, target);
  return [
    requestInDialog(dialog, 'ACK', { via: ownVia(own, randomId()), sequence: response.cseq.number }),
    // The dialog may have seen PRACKs and UPDATEs that we no longer know of.
    requestInDialog(dialog, 'BYE', { via: ownVia(own, randomId()), sequence: response.cseq.number + 1000 }),
  ];
}
