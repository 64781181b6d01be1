import { writeSdp, type SessionDescription } from '@sidetone/sdp';
import { cancelOf, createRequest, dialogAsUac, header, isSuccess, MMTEL_FEATURE_TAG, MMTEL_ICSI } from '@sidetone/sip';
import { rackHeader, requestInDialog, rseqOf, type SipRequest, type SipResponse } from '@sidetone/sip';
import { Call, SDP_TYPE, sdpIn, type CallListener, type Leg } from './call.js';
import type { CallMedia } from './session-media.js';
import { ALLOW, describeOutcome, MAX_CHALLENGES, type Outcome } from './user-agent.js';

interface Fork extends Leg {
  /** The answer to our first offer. */
  answer: SessionDescription | undefined;
  /** The SDP that we had sent when that came. If we have sent another since, the answer is history. */
  readonly offer: string;
}

export class OutgoingCall extends Call {
  protected readonly ownsCallId: boolean = true;
  private readonly forks: Map<string, Fork> = new Map();
  private winner: Fork | undefined;
  private invite: SipRequest | undefined;
  private rang: boolean = false;

  /** TS 24.173 5.2 and TS 24.186 9.3.2.1.2. */
  start(to: string, serviceRoute: readonly string[], media: CallMedia, listener: CallListener): void {
    const { agent } = this;
    const offer = writeSdp(this.useMedia(media).firstOffer());
    const send = (sequence: number): void => {
      const headers = [
        header('Via', agent.via()),
        header('Max-Forwards', '70'),
        ...serviceRoute.map((route) => header('Route', route)),
        header('From', `<${agent.options.identity}>;tag=${this.localTag}`),
        header('To', `<${to}>`),
        header('Call-ID', this.callId),
        header('CSeq', `${sequence} INVITE`),
        agent.contact(this.dataChannel),
        header('Accept-Contact', `*;${MMTEL_FEATURE_TAG}`),
        header('P-Preferred-Service', MMTEL_ICSI),
        header('Supported', '100rel'),
        ALLOW,
        ...agent.credentials.fieldsFor('INVITE', to),
        SDP_TYPE,
      ];
      this.invite = createRequest('INVITE', to, headers, offer);
      agent.send(this.invite, (outcome) => {
        const mayRetry = typeof outcome !== 'string' && sequence <= MAX_CHALLENGES && this.state === 'early';
        if (mayRetry && agent.credentials.take(outcome)) send(sequence + 1);
        else this.onOutcome(outcome);
      });
    };
    this.listener = listener;
    send(1);
  }

  hangUp(): void {
    if (this.state === 'confirmed' && this.winner) {
      this.release(this.winner, { how: 'hung up', cause: 'BYE' });
    } else if (this.state === 'early' && this.invite) {
      this.state = 'ending';
      this.agent.send(cancelOf(this.invite));
    }
  }

  /** Also a 2xx from a further fork, at any time after the first. */
  onOutcome(outcome: Outcome): void {
    if (typeof outcome !== 'string' && outcome.status < 300) {
      if (isSuccess(outcome)) this.onSuccess(outcome);
      else if (outcome.status > 100) this.onProvisional(outcome);
      return;
    }
    const status = typeof outcome === 'string' ? undefined : outcome.status;
    this.end({ how: this.state === 'ending' ? 'hung up' : 'failed', cause: describeOutcome(outcome), status });
  }

  protected legOf(remoteTag: string): Leg | undefined {
    const fork = this.forks.get(remoteTag);
    return this.winner && fork !== this.winner ? undefined : fork;
  }

  protected get established(): Leg | undefined {
    return this.winner;
  }

  protected onBye(leg: Leg): void {
    if (leg === this.winner) this.end({ how: 'released', cause: 'BYE' });
  }

  private forkOf(response: SipResponse): Fork {
    const dialog = dialogAsUac(response, this.invite?.uri ?? '');
    const offer = this.invite?.body ?? '';
    const fork = this.forks.get(response.toTag) ?? {
      dialog,
      localSdp: offer,
      offering: true,
      answer: undefined,
      offer,
    };
    // RFC 3261 13.2.2.4: a 2xx sets the route anew, but the sequence numbers go on.
    const { localSequence, remoteSequence } = fork.dialog;
    if (isSuccess(response)) fork.dialog = { ...dialog, localSequence, remoteSequence };
    this.forks.set(response.toTag, fork);
    return fork;
  }

  private onProvisional(response: SipResponse): void {
    const rseq = rseqOf(response);
    if (rseq !== undefined && response.toTag) {
      const fork = this.forkOf(response);
      this.request(fork, 'PRACK', [rackHeader({ rseq, sequence: response.cseq.number })]);
      if (fork.offering && this.state === 'early' && this.takeAnswer(response, fork)) fork.answer = sdpIn(response);
    } else if (response.toTag) {
      this.forkOf(response);
    }
    if (response.status !== 180 || this.rang) return;
    this.rang = true;
    this.listener.onRinging?.();
  }

  private onSuccess(response: SipResponse): void {
    const fork = this.forkOf(response);
    this.agent.send(requestInDialog(fork.dialog, 'ACK', { via: this.agent.via(), sequence: response.cseq.number }));
    if (fork === this.winner) return;
    if (this.winner || this.state === 'ended') return this.request(fork, 'BYE');
    this.winner = fork;
    if (this.state === 'ending') return this.release(fork, { how: 'hung up', cause: 'BYE' });
    if (fork.offering && !this.takeAnswer(response, fork)) {
      return this.release(fork, { how: 'failed', cause: 'our offer got no answer' });
    }
    // Another fork's early answer may have come since this one's.
    if (fork.answer && fork.localSdp === fork.offer) this.session?.takeAnswer(fork.answer);
    this.state = 'confirmed';
    this.listener.onAnswered?.();
  }
}
