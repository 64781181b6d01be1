import { header, headerValues, refreshesTarget, splitList, type Header, type SipMessage } from '@sidetone/sip';
import type { CallDialog } from '../state/call.js';
import type { Decision } from './decision.js';
import { contactHeader } from './send.js';

/** What belongs to one hop or one dialog. Everything else passes untouched. */
const PER_DIALOG = new Set([
  'via',
  'route',
  'record-route',
  'max-forwards',
  'from',
  'to',
  'call-id',
  'cseq',
  'contact',
  'content-length',
  'rseq',
  'rack',
  'p-served-user',
]);

export function endToEndHeaders(message: SipMessage): Header[] {
  const status = message.kind === 'response' ? message.status : 0;
  return message.headers.filter(({ name }) => {
    // In a 3xx or 485, Contact lists other places to try.
    if (name === 'contact') return status >= 300;
    // Relayed with Retry-After, a 503 would make the S-CSCF shun this TAS (RFC 3261 21.5.4).
    if (name === 'retry-after') return status !== 503;
    return !PER_DIALOG.has(name);
  });
}

/** Our own address with the far end's feature tags (TS 24.229 5.7.5.2). */
export function relayedContact(decision: Decision, to: CallDialog, message: SipMessage): Header[] {
  if (!refreshesTarget(message.cseq.method) || (message.kind === 'response' && message.status >= 300)) return [];
  const [contact] = headerValues(message, 'contact');
  const parameters = contact === undefined ? undefined : ['', ...splitList(contact, ';').slice(1)].join(';');
  return [contactHeader(decision, to, parameters ?? to.contactParameters)];
}

/** TS 24.229 5.7.5.1: the icid-value goes on, and the received orig-ioi does not. */
export function withChargingVector(headers: readonly Header[], icid: string): Header[] {
  const received = headers.find(({ name }) => name === 'p-charging-vector');
  const kept = splitList(received?.value ?? '', ';').filter((item) => !/^orig-ioi\b/i.test(item));
  if (!kept.some((item) => /^icid-value\b/i.test(item))) kept.unshift(`icid-value=${icid}`);
  const vector = header('P-Charging-Vector', kept.join(';'));
  return received ? headers.map((field) => (field === received ? vector : field)) : [...headers, vector];
}

export function withoutRequirement(headers: readonly Header[], tag: string): Header[] {
  return headers.flatMap((field) => {
    if (field.name !== 'require') return field;
    const tags = splitList(field.value).filter((each) => each.toLowerCase() !== tag);
    return tags.length > 0 ? header('Require', tags.join(', ')) : [];
  });
}
