import { writeSdp } from '@sidetone/sdp';
import { dialogAsUas, header, headerValues, parseNameAddr, rackOf, sdpOf, supports, warning } from '@sidetone/sip';
import type { Header, SipRequest, SipResponse } from '@sidetone/sip';
import { Call, type CallEnd, type CallListener, type Leg } from './call.js';
import type { CallMedia } from './session-media.js';
import { ALLOW, type UserAgent } from './user-agent.js';

/** We send one reliable provisional response only. */
const RSEQ: number = 1;

export class IncomingCall extends Call {
  protected readonly ownsCallId: boolean = false;
  private readonly leg: Leg;
  private phase: 'offered' | 'awaiting PRACK' | 'ringing' | 'awaiting ACK' | 'over' = 'offered';
  /** What the user has asked for, and SIP does not allow yet. */
  private wish: 'answer' | 'hang up' | undefined;
  /** The SDP for the 200, unless a reliable 180 has carried it. */
  private unsentSdp: string | undefined;

  constructor(
    agent: UserAgent,
    readonly invite: SipRequest,
    dataChannel: boolean,
    onEnded: () => void,
  ) {
    super(agent, invite.callId, agent.token(), dataChannel, onEnded);
    this.leg = { dialog: dialogAsUas(invite, this.localTag), localSdp: undefined, offering: false };
  }

  /** The URI that the network asserts, or else the one that the caller claims. */
  get caller(): string {
    const [party = this.leg.dialog.remoteParty] = headerValues(this.invite, 'p-asserted-identity');
    return parseNameAddr(party)?.uri ?? '';
  }

  /** Sends 180, reliably and with our SDP if the caller can take that. */
  ring(media: CallMedia, listener: CallListener): void {
    const { invite, leg } = this;
    if (this.phase !== 'offered') return;
    this.listener = listener;
    const session = this.useMedia(media);
    leg.offering = sdpOf(invite) === undefined;
    const sdp = leg.offering ? (leg.localSdp = writeSdp(session.firstOffer())) : this.answerOffer(invite, leg);
    if (!sdp) return this.refuse(488, { how: 'failed', cause: 'the offer is malformed, or has no RTP audio' });
    if (supports(invite, '100rel')) {
      this.phase = 'awaiting PRACK';
      this.respond(invite, 180, [...this.dialogFields(), header('Require', '100rel'), header('RSeq', `${RSEQ}`)], sdp);
    } else {
      [this.phase, this.unsentSdp] = ['ringing', sdp];
      this.respond(invite, 180, this.dialogFields());
    }
  }

  /** After `ring`. The 200 waits for the PRACK (RFC 3262 section 3). */
  answer(): void {
    if (this.phase === 'awaiting PRACK') this.wish = 'answer';
    if (this.phase !== 'ringing') return;
    [this.phase, this.state, this.wish] = ['awaiting ACK', 'confirmed', undefined];
    this.respond(this.invite, 200, this.dialogFields(), this.unsentSdp);
  }

  /** Before the answer, it declines with `status`. */
  hangUp(status: number = 486): void {
    if (this.state === 'early') this.refuse(status, { how: 'hung up', cause: 'declined' });
    // RFC 3261 section 15: no BYE before the ACK.
    else if (this.phase === 'awaiting ACK') this.wish = 'hang up';
    else if (this.state === 'confirmed') this.release(this.leg, { how: 'hung up', cause: 'BYE' });
  }

  onCancel(cancel: SipRequest): void {
    this.respond(cancel, 200);
    if (this.state === 'early') this.refuse(487, { how: 'released', cause: 'CANCEL' });
  }

  override onUnacknowledged(response: SipResponse): void {
    if (response.status >= 200) super.onUnacknowledged(response);
    else this.refuse(500, { how: 'failed', cause: 'no PRACK came' });
  }

  protected legOf(remoteTag: string): Leg | undefined {
    return remoteTag === this.invite.fromTag ? this.leg : undefined;
  }

  protected get established(): Leg {
    return this.leg;
  }

  protected onBye(): void {
    const end: CallEnd = { how: 'released', cause: 'BYE' };
    if (this.state === 'early') this.refuse(487, end);
    else this.end(end);
  }

  protected override receiveInOrder(request: SipRequest, leg: Leg): void {
    const rack = request.method === 'PRACK' && this.phase === 'awaiting PRACK' ? rackOf(request) : undefined;
    if (rack?.rseq !== RSEQ || rack.sequence !== this.invite.cseq.number) return super.receiveInOrder(request, leg);
    const offered = !leg.offering && sdpOf(request) !== undefined;
    const answer = offered ? this.answerOffer(request, leg) : undefined;
    this.respond(request, offered && !answer ? 488 : 200, [], answer);
    if (leg.offering && !this.takeAnswer(request, leg)) {
      return this.refuse(488, { how: 'failed', cause: 'our offer got no answer' });
    }
    this.phase = 'ringing';
    if (this.wish === 'answer') this.answer();
  }

  protected override receiveAck(ack: SipRequest, leg: Leg): void {
    super.receiveAck(ack, leg);
    if (this.phase !== 'awaiting ACK' || this.state !== 'confirmed') return;
    this.phase = 'over';
    if (this.wish === 'hang up') this.hangUp();
    else this.listener.onAnswered?.();
  }

  private dialogFields(): Header[] {
    const recordRoute = this.invite.headers.filter(({ name }) => name === 'record-route');
    return [...recordRoute, this.agent.responseContact, ALLOW];
  }

  private refuse(status: number, end: CallEnd): void {
    this.phase = 'over';
    this.respond(this.invite, status, end.how === 'failed' ? [warning(end.cause)] : []);
    this.end(end);
  }
}
