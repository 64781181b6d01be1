import { parseSdp, readSdp, writeAfter, type SessionDescription } from '@sidetone/sdp';
import { contactUriOf, header, requestInDialog, responseTo, sdpOf, warning } from '@sidetone/sip';
import type { Dialog, Header, SipMessage, SipRequest, SipResponse } from '@sidetone/sip';
import { SessionMedia, type BootstrapLine, type CallMedia } from './session-media.js';
import { ALLOW, describeOutcome, type Outcome, type UserAgent } from './user-agent.js';

export interface CallEnd {
  /** `hung up` is by us, and `released` by the other party or the network, before or after the answer. */
  readonly how: 'hung up' | 'released' | 'failed';
  /** For people, as in `486 Busy Here`. */
  readonly cause: string;
  /** Of the response that refused our INVITE. */
  readonly status?: number | undefined;
}

export interface CallListener {
  /** For an outgoing call. */
  onRinging?(): void;
  /** The 2xx has been acknowledged. */
  onAnswered?(): void;
  onEnded?(end: CallEnd): void;
}

/** One dialog of a call; an outgoing call that forks has several. */
export interface Leg {
  dialog: Dialog;
  /** The last SDP that we sent in it. */
  localSdp: string | undefined;
  /** Whether that was an offer which has no answer yet. */
  offering: boolean;
}

/** How often a re-INVITE is tried, while another INVITE is in the way. */
const MAX_REINVITE_TRIES: number = 8;

export const SDP_TYPE: Header = header('Content-Type', 'application/sdp');

export function sdpIn(message: SipMessage): SessionDescription | undefined {
  const result = parseSdp(sdpOf(message) ?? '');
  return result.ok ? result.sdp : undefined;
}

/** What both directions of a call do within a dialog. */
export abstract class Call {
  protected state: 'early' | 'confirmed' | 'ending' | 'ended' = 'early';
  protected session: SessionMedia | undefined;
  protected listener: CallListener = {};
  protected abstract readonly ownsCallId: boolean;
  /** Whether a re-INVITE of ours has no final response yet, and whether a 200 of ours has no ACK. */
  private reinviting: boolean = false;
  private ackDue: boolean = false;

  constructor(
    protected readonly agent: UserAgent,
    readonly callId: string,
    readonly localTag: string,
    /** Whether this call may have data channels. */
    protected readonly dataChannel: boolean,
    private readonly onEnded: () => void,
  ) {}

  /** The lines that offer and answer have agreed on. */
  get bootstrapLines(): BootstrapLine[] {
    return this.session?.accepted ?? [];
  }

  /** Cancels, declines or releases, whichever fits. `onEnded` follows. */
  abstract hangUp(): void;

  /** Offers the session again, in an answered call. Resolves with whether the offer was accepted. */
  async reinvite(): Promise<boolean> {
    for (let tries = 0; tries < MAX_REINVITE_TRIES; tries++) {
      if (tries > 0) await new Promise<void>((resolve) => this.agent.options.scheduler.after(this.backOff(), resolve));
      const { established: leg, session } = this;
      if (this.state !== 'confirmed' || !session || leg?.localSdp === undefined) return false;
      if (leg.offering || this.ackDue) continue;
      leg.localSdp = writeAfter(leg.localSdp, session.offerAgain(readSdp(leg.localSdp)));
      const status = await this.sendReinvite(leg);
      if (status !== 491) return status < 300;
    }
    return false;
  }

  /** A request in one of the call's dialogs. */
  receive(request: SipRequest): void {
    const leg = this.legOf(request.fromTag);
    if (request.method === 'ACK') {
      if (leg) this.ackDue = false;
      if (leg && !this.reinviting) this.receiveAck(request, leg);
    } else if (!leg) {
      this.respond(request, 481);
    } else if (request.cseq.number < leg.dialog.remoteSequence) {
      this.respond(request, 500, [warning('CSeq is out of order')]);
    } else {
      leg.dialog = { ...leg.dialog, remoteSequence: request.cseq.number };
      this.receiveInOrder(request, leg);
    }
  }

  onUnacknowledged(response: SipResponse): void {
    const leg = this.legOf(response.fromTag);
    if (leg && this.state !== 'ending') this.release(leg, { how: 'failed', cause: 'no ACK came' });
  }

  protected abstract legOf(remoteTag: string): Leg | undefined;

  /** The dialog of an answered call. */
  protected abstract get established(): Leg | undefined;

  protected useMedia(media: CallMedia): SessionMedia {
    const sessionId = parseInt(this.agent.token().slice(0, 8), 16);
    return (this.session = new SessionMedia(this.dataChannel ? media : { audio: media.audio }, sessionId));
  }

  protected receiveInOrder(request: SipRequest, leg: Leg): void {
    switch (request.method) {
      case 'BYE':
        this.respond(request, 200);
        return this.onBye(leg);
      case 'INVITE':
      case 'UPDATE':
        return this.renegotiate(request, leg);
      case 'OPTIONS':
        return this.respond(request, 200, [ALLOW]);
      default:
        return this.respond(request, request.method === 'PRACK' ? 481 : 405, [ALLOW]);
    }
  }

  protected abstract onBye(leg: Leg): void;

  protected receiveAck(ack: SipRequest, leg: Leg): void {
    if (!leg.offering || this.state !== 'confirmed' || this.takeAnswer(ack, leg)) return;
    this.release(leg, { how: 'failed', cause: 'our offer got no answer' });
  }

  /** False when the message has no SDP that we can read. */
  protected takeAnswer(message: SipMessage, leg: Leg): boolean {
    const answer = sdpIn(message);
    if (!answer) return false;
    leg.offering = false;
    this.session?.takeAnswer(answer);
    return true;
  }

  /** The answer to the offer in a request, or undefined if it is unacceptable. */
  protected answerOffer(request: SipRequest, leg: Leg): string | undefined {
    const offer = sdpIn(request);
    const answer = offer && this.session?.answer(offer);
    return answer && (leg.localSdp = writeAfter(leg.localSdp, answer));
  }

  protected respond(request: SipRequest, status: number, headers: readonly Header[] = [], sdp?: string): void {
    const all = sdp ? [...headers, SDP_TYPE] : headers;
    if (request.method === 'INVITE' && status === 200) this.ackDue = true;
    this.agent.send(responseTo(request, status, { toTag: this.localTag, headers: all, body: sdp }));
  }

  protected request(leg: Leg, method: string, headers: Header[] = [], onOutcome?: (outcome: Outcome) => void): void {
    const request = requestInDialog(leg.dialog, method, { via: this.agent.via(), headers });
    leg.dialog = { ...leg.dialog, localSequence: request.cseq.number };
    this.agent.send(request, onOutcome);
  }

  protected release(leg: Leg, end: CallEnd): void {
    this.state = 'ending';
    this.session?.close();
    this.request(leg, 'BYE', [], (outcome) => {
      const status = typeof outcome === 'string' ? 408 : outcome.status;
      const lost = status >= 300 && end.how !== 'failed';
      if (status >= 200) this.end(lost ? { how: 'failed', cause: `BYE: ${describeOutcome(outcome)}` } : end);
    });
  }

  protected end(end: CallEnd): void {
    if (this.state === 'ended') return;
    this.state = 'ended';
    this.session?.close();
    this.onEnded();
    this.listener.onEnded?.(end);
  }

  /** RFC 3261 14.1, in milliseconds. */
  private backOff(): number {
    const random = parseInt(this.agent.token().slice(-4), 16);
    return this.ownsCallId ? 2100 + 10 * (random % 191) : 10 * (random % 201);
  }

  /** Resolves with the final status. */
  private sendReinvite(leg: Leg): Promise<number> {
    const { agent } = this;
    const headers = [agent.contact(this.dataChannel), ALLOW, SDP_TYPE];
    const invite = requestInDialog(leg.dialog, 'INVITE', { via: agent.via(), headers, body: leg.localSdp });
    leg.dialog = { ...leg.dialog, localSequence: invite.cseq.number };
    this.reinviting = leg.offering = true;
    return new Promise((resolve) => {
      agent.send(invite, (outcome) => {
        const status = typeof outcome === 'string' ? 408 : outcome.status;
        if (status < 200) return;
        this.reinviting = leg.offering = false;
        if (typeof outcome !== 'string' && status < 300) this.onReinviteAccepted(outcome, leg);
        // RFC 3261 12.2.1.2: the dialog is gone.
        else if ((status === 408 || status === 481) && this.state === 'confirmed') {
          this.release(leg, { how: 'failed', cause: `re-INVITE: ${describeOutcome(outcome)}` });
        }
        resolve(status);
      });
    });
  }

  private onReinviteAccepted(response: SipResponse, leg: Leg): void {
    leg.dialog = { ...leg.dialog, remoteTarget: contactUriOf(response) ?? leg.dialog.remoteTarget };
    this.agent.send(requestInDialog(leg.dialog, 'ACK', { via: this.agent.via(), sequence: response.cseq.number }));
    if (this.state !== 'confirmed' || this.takeAnswer(response, leg)) return;
    this.release(leg, { how: 'failed', cause: 'our offer got no answer' });
  }

  /** RFC 3261 14.2 and RFC 3311 5.2. */
  private renegotiate(request: SipRequest, leg: Leg): void {
    const invite = request.method === 'INVITE';
    const offered = sdpOf(request) !== undefined;
    if (this.state === 'ending') return this.respond(request, 481);
    if (leg.offering && (invite || offered)) return this.respond(request, 491);
    if ((invite && this.state === 'early') || (offered && leg.localSdp === undefined)) {
      return this.respond(request, 500, [header('Retry-After', '1')]);
    }
    let sdp = offered ? this.answerOffer(request, leg) : undefined;
    if (offered && !sdp) return this.respond(request, 488, [warning('the offer is malformed, or has no RTP audio')]);
    if (invite && !offered && this.session && leg.localSdp !== undefined) {
      sdp = leg.localSdp = writeAfter(leg.localSdp, this.session.offerAgain(readSdp(leg.localSdp)));
      leg.offering = true;
    }
    leg.dialog = { ...leg.dialog, remoteTarget: contactUriOf(request) ?? leg.dialog.remoteTarget };
    this.respond(request, 200, [this.agent.responseContact], sdp);
  }
}
