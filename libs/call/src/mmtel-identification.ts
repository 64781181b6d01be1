import { header, headerValues, MMTEL_FEATURE_TAG, namesMmtel, parseParameters, type Header } from '@sidetone/sip';
import type { Relay, Service } from './service.js';
import { INCOMING } from './state/call.js';

export const MMTEL_FEATURE_CAPS: Header = header('Feature-Caps', `*;${MMTEL_FEATURE_TAG}`);

/** RFC 6809 4.3.2 allows Feature-Caps in what creates or refreshes a dialog. */
function applies({ message, to }: Relay): boolean {
  if (message.cseq.method !== 'INVITE' && message.cseq.method !== 'UPDATE') return false;
  return message.kind === 'request' ? to.leg !== INCOMING : to.leg === INCOMING && message.status < 300;
}

/** TS 24.173 5.2 d): tells both users that an MMTel AS is in the session. It needs no ICSI from them (5.3). */
export const mmtelIdentification: Service = {
  name: 'mmtel',
  onRelay(_, relay): Relay {
    if (!applies(relay)) return relay;
    const told = headerValues(relay, 'feature-caps').some((value) => namesMmtel(parseParameters(value)));
    return told ? relay : { ...relay, headers: [MMTEL_FEATURE_CAPS, ...relay.headers] };
  },
};
