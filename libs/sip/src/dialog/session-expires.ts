// RFC 4028.
import { header, headerValue, type Header, type WithHeaders } from '../message/header.js';
import { parseWithParameters } from '../message/syntax.js';

export interface SessionExpires {
  readonly seconds: number;
  readonly refresher: 'uac' | 'uas' | undefined;
}

/** The least interval that RFC 4028 section 4 allows. */
export const MIN_SESSION_SECONDS: number = 90;

export function sessionExpiresOf(message: WithHeaders): SessionExpires | undefined {
  const field = headerValue(message, 'session-expires');
  if (field === undefined) return undefined;
  const { value, parameters } = parseWithParameters(field);
  if (!/^\d{1,10}$/.test(value)) return undefined;
  const refresher = parameters.get('refresher')?.toLowerCase();
  return { seconds: Number(value), refresher: refresher === 'uac' || refresher === 'uas' ? refresher : undefined };
}

export const sessionExpiresHeader = ({ seconds, refresher }: SessionExpires): Header =>
  header('Session-Expires', refresher ? `${String(seconds)};refresher=${refresher}` : String(seconds));
