// A re-INVITE whose responses go to a pod that is gone.
import { SdpRole } from '@sidetone/contracts';
import type { ClientTransaction } from '../state/call.js';
import { isCarriedBy, type PendingOffer } from '../state/negotiation.js';
import type { Decision } from './decision.js';
import { endToEndHeaders, relayedContact } from './end-to-end-headers.js';
import { hasLostKeys } from './lost-keys.js';
import { sendRequest } from './send.js';

/**
 * The party has most likely accepted it, and would end the call for want of an ACK (RFC 3261 14.2). So it gets one, and
 * then the request again, which lets both parties agree on the outcome. False if the request is to fail instead.
 */
export function rescueReinvite(decision: Decision, client: ClientTransaction, open: PendingOffer | undefined): boolean {
  const { request, relays } = client;
  const dialog = decision.dialog(client.dialog);
  if (request.method !== 'INVITE' || dialog.id === dialog.leg || dialog.phase !== 'confirmed') return false;
  decision.note('a 2xx may have gone to a TAS process that is gone', 'RFC 3261 13.2.2.4');
  sendRequest(decision, dialog.id, 'ACK', { sequence: request.cseq.number });

  const offer = open?.direction === 'sent' && isCarriedBy(open, request) ? open : undefined;
  const awaited = !client.cancelled && decision.call.servers.some(({ key }) => key === relays);
  if (!offer || !awaited || hasLostKeys(decision.call, offer.sdp)) return false;
  const headers = [...relayedContact(decision, dialog, request), ...endToEndHeaders(request)];
  const { mediaIds } = offer;
  sendRequest(decision, dialog.id, 'INVITE', { headers, body: request.body, sdpRole: SdpRole.OFFER, mediaIds, relays });
  return true;
}
