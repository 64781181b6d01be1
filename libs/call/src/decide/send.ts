// Builds the messages that the TAS sends, and emits them.
import { SdpRole } from '@sidetone/contracts';
import { BRANCH_COOKIE, cancelOf, formatHostPort, header, requestInDialog, responseTo, warning } from '@sidetone/sip';
import type { Header, SipMessage, SipRequest } from '@sidetone/sip';
import { RESPONSE_SOURCE } from '../isc.js';
import { INCOMING, type CallDialog, type ClientTransaction, type Transaction } from '../state/call.js';
import type { Decision } from './decision.js';

export interface Content {
  readonly headers?: readonly Header[];
  readonly body?: string;
  readonly sdpRole?: SdpRole;
  readonly mediaIds?: readonly string[];
}

export interface RequestContent extends Content {
  readonly relays?: string;
  readonly maxForwards?: number;
}

export interface ResponseContent extends Content {
  readonly reason?: string;
  /** The early dialog that a response to the initial INVITE belongs to. */
  readonly dialog?: number;
  readonly relaysRseq?: number | undefined;
}

export const SDP_CONTENT_TYPE: Header = header('Content-Type', 'application/sdp');

function emitSent(
  decision: Decision,
  message: SipMessage,
  dialog: number | undefined,
  content: RequestContent & ResponseContent,
): void {
  const { sdpRole = SdpRole.UNSPECIFIED, mediaIds = [], relays = '', relaysRseq } = content;
  decision.emit({ $case: 'sipSent', value: { message, dialog, sdpRole, mediaIds: [...mediaIds], relays, relaysRseq } });
}

function ownAddress({ call }: Decision): string {
  const { host, port } = call.context.settings;
  return formatHostPort(host, port);
}

export function contactHeader(decision: Decision, dialog: CallDialog, parameters: string): Header {
  return header('Contact', `<sip:tas@${ownAddress(decision)}${dialog.overTcp ? ';transport=tcp' : ''}>${parameters}`);
}

export function sendRequest(decision: Decision, id: number, method: string, content: RequestContent = {}): void {
  const { sip, owesAck } = decision.dialog(id);
  const sequence = (method === 'ACK' ? owesAck : undefined) ?? sip.localSequence + 1;
  const branch = decision.random(`branch/${String(id)}/${String(sequence)}/${method}`);
  const via = `SIP/2.0/UDP ${ownAddress(decision)};branch=${BRANCH_COOKIE}${branch}`;
  const { headers, body, maxForwards } = content;
  emitSent(decision, requestInDialog(sip, method, { via, sequence, headers, body, maxForwards }), id, content);
}

export function sendCancel(decision: Decision, client: ClientTransaction, headers: readonly Header[]): void {
  if (!client.cancelled) emitSent(decision, cancelOf(client.request, headers), client.dialog, {});
}

export function respond(decision: Decision, server: Transaction, status: number, content: ResponseContent = {}): void {
  const { dialog = server.dialog, reason, headers, body } = content;
  const toTag = decision.dialog(dialog).sip.localTag || decision.tag(INCOMING);
  emitSent(decision, responseTo(server.request, status, { toTag, reason, headers, body }), dialog, content);
}

/** The header fields of a failure response that the TAS itself decided on. */
export const failureHeaders = (cause: string): Header[] => [RESPONSE_SOURCE, warning(cause)];

/** Answers a request that was not taken into any dialog. */
export function answerOutsideDialog(
  decision: Decision,
  request: SipRequest,
  status: number,
  headers: readonly Header[] = [],
): void {
  const toTag = request.toTag || decision.tag(INCOMING);
  emitSent(decision, responseTo(request, status, { toTag, headers }), undefined, {});
}
