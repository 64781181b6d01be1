// RFC 3262.
import { hasToken, header, headerValue, type Header } from '../message/header.js';
import type { SipRequest, SipResponse } from '../message/message.js';

export interface RAck {
  readonly rseq: number;
  /** The CSeq number of the INVITE. */
  readonly sequence: number;
}

/** The RSeq of a provisional response that was sent reliably. */
export function rseqOf(response: SipResponse): number | undefined {
  if (response.status <= 100 || response.status >= 200) return undefined;
  const rseq = headerValue(response, 'rseq');
  if (!rseq || !/^\d{1,10}$/.test(rseq) || Number(rseq) > 0xffff_ffff) return undefined;
  return hasToken(response, 'require', '100rel') ? Number(rseq) : undefined;
}

export function rackOf(prack: SipRequest): RAck | undefined {
  const match = /^(\d{1,10})[ \t]+(\d{1,10})[ \t]+INVITE$/.exec(headerValue(prack, 'rack') ?? '');
  return match ? { rseq: Number(match[1]), sequence: Number(match[2]) } : undefined;
}

export const rackHeader = ({ rseq, sequence }: RAck): Header =>
  header('RAck', `${String(rseq)} ${String(sequence)} INVITE`);

/** Whether the sender of a request can use an extension, such as `100rel` or `timer`. */
export const supports = (request: SipRequest, optionTag: string): boolean =>
  hasToken(request, 'supported', optionTag) || hasToken(request, 'require', optionTag);
