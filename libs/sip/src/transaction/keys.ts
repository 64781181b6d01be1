import type { SipMessage } from '../message/message.js';

/** Shared by the requests of one direction of a dialog, and their responses. */
export const dialogKey = ({ callId, fromTag, toTag }: SipMessage): string => `${callId} ${fromTag} ${toTag}`;

/** Shared by a 2xx to an INVITE and its ACK, whatever their branches. */
export const ackKey = (message: SipMessage): string => `${dialogKey(message)} ${String(message.cseq.number)}`;

/** Shared by a reliable provisional response and its PRACK. */
export const prackKey = (message: SipMessage, sequence: number, rseq: number): string =>
  `${dialogKey(message)} ${String(sequence)} ${String(rseq)}`;

/** Names one try of a request of ours, and the responses to it. */
export const branchKey = ({ cseq, via }: SipMessage): string => `${cseq.method} ${via.branch}`;
