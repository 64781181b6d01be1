// An INVITE or UPDATE that the TAS itself begins.
import { SdpRole } from '@sidetone/contracts';
import { header, sessionExpiresHeader, type Header } from '@sidetone/sip';
import { MMTEL_FEATURE_CAPS } from '../mmtel-identification.js';
import { INCOMING, type CallDialog } from '../state/call.js';
import type { Description } from '../state/negotiation.js';
import type { Decision } from './decision.js';
import { contactHeader, SDP_CONTENT_TYPE, sendRequest } from './send.js';

/** Each such request refreshes the session, and would switch its timer off if it did not name it (RFC 4028 7.4). */
function headersFor(decision: Decision, dialog: CallDialog): Header[] {
  const { sessionTimer, leg, contactParameters } = dialog;
  const headers = [contactHeader(decision, dialog, contactParameters)];
  if (leg !== INCOMING) headers.push(MMTEL_FEATURE_CAPS);
  if (!sessionTimer) return headers;
  const refresher = sessionTimer.refresher === 'local' ? 'uac' : 'uas';
  return [...headers, header('Supported', 'timer'), sessionExpiresHeader({ seconds: sessionTimer.seconds, refresher })];
}

export function sendOwnUpdate(decision: Decision, dialog: CallDialog): void {
  sendRequest(decision, dialog.id, 'UPDATE', { headers: headersFor(decision, dialog) });
}

export function sendOwnOffer(decision: Decision, dialog: CallDialog, { sdp, mediaIds }: Description): void {
  const headers = [...headersFor(decision, dialog), SDP_CONTENT_TYPE];
  sendRequest(decision, dialog.id, 'INVITE', { headers, body: sdp, sdpRole: SdpRole.OFFER, mediaIds });
}
