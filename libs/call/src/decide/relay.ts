// Carries a message from one dialog to another, through the services.
import { SdpRole } from '@sidetone/contracts';
import { readSdp, type SessionDescription } from '@sidetone/sdp';
import { sdpOf } from '@sidetone/sip';
import type { Transit } from '../events.js';
import { failureHeaders } from '../failure.js';
import type { Exchange, Relay } from '../service.js';
import { INCOMING, isLive, type Transaction } from '../state/call.js';
import type { Decision } from './decision.js';
import { deliverRequest, deliverResponse } from './deliver.js';
import { endToEndHeaders } from './end-to-end-headers.js';
import { mediaOf } from './sdp-view.js';
import { respond } from './send.js';

function exchangeOf({ message, sdpRole, mediaIds }: Transit, parsed?: SessionDescription): Exchange | undefined {
  if (sdpRole !== SdpRole.OFFER && sdpRole !== SdpRole.ANSWER) return undefined;
  const sdp = parsed ?? readSdp(sdpOf(message) ?? '');
  return { role: sdpRole === SdpRole.OFFER ? 'offer' : 'answer', sdp, media: mediaOf(sdp, mediaIds) };
}

const serverOf = (decision: Decision, transit: Transit): Transaction | undefined =>
  decision.call.servers.find(({ key }) => key === transit.transaction);

/** Undefined when the message has lost its way onward while it was held. */
function askServices(decision: Decision, transit: Transit, sdp?: SessionDescription): Relay | 'wait' | undefined {
  const { message } = transit;
  const [from, to] = [decision.dialog(transit.from), decision.dialog(transit.to)];
  const server = serverOf(decision, transit);
  if (!isLive(to) || (!server && message.cseq.method !== 'ACK')) return undefined;
  const initial = server?.dialog === INCOMING;
  let relay: Relay = {
    from,
    to,
    message,
    initial,
    headers: endToEndHeaders(message),
    exchange: exchangeOf(transit, sdp),
  };
  for (const service of decision.services) {
    const verdict = service.onRelay?.(decision, relay) ?? relay;
    if (verdict === 'wait') return verdict;
    relay = verdict;
  }
  return relay;
}

function deliver(decision: Decision, transit: Transit, relay: Relay | undefined): void {
  const { message } = transit;
  const server = serverOf(decision, transit);
  if (message.kind === 'response') {
    if (relay && server) deliverResponse(decision, transit, relay, message, server);
  } else if (relay) {
    deliverRequest(decision, transit, relay, message, server);
  }
}

/** Messages leave in the order they came, so one that waits holds up those behind it. */
export function relay(decision: Decision, transit: Transit, sdp?: SessionDescription): void {
  const verdict = decision.call.held.length > 0 ? 'wait' : askServices(decision, transit, sdp);
  if (verdict === 'wait') decision.emit({ $case: 'messageHeld', value: transit });
  else deliver(decision, transit, verdict);
}

export function resumeHeld(decision: Decision): void {
  for (let [first] = decision.call.held; first; [first] = decision.call.held) {
    const verdict = askServices(decision, first);
    if (verdict === 'wait') return;
    decision.emit({ $case: 'messageResumed', value: { position: 0 } });
    deliver(decision, first, verdict);
  }
}

/** Answers each request whose dialog ended while it, or its response, was on its way (RFC 3261 15.1.2). */
export function answerStranded(decision: Decision): void {
  const { servers, clients, held } = decision.call;
  for (const server of servers) {
    const { key, dialog, request } = server;
    if (dialog === INCOMING) continue;
    if (clients.some(({ relays }) => relays === key) || held.some(({ transaction }) => transaction === key)) continue;
    // A failed PRACK makes some phones give up the whole call.
    if (request.method === 'PRACK') respond(decision, server, 200);
    else respond(decision, server, 487, { headers: failureHeaders('the dialog has ended') });
  }
}
