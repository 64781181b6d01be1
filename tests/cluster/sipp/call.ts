import { bodyOf, compose, statusOf, valueOf } from '../../support/sip-socket.js';
import type { Edge } from './edge.js';
import type { Cue, Side } from './scenarios.js';

/** 64*T1, after which a handset gives a transaction up. */
const PATIENCE = 32_000;
/** SIPp ignores a cue that comes while it is busy with a transaction. */
const CUE_INTERVAL = 500;

export const SIDES: readonly Side[] = ['caller', 'callee'];
export const opposite = (side: Side): Side => (side === 'caller' ? 'callee' : 'caller');

/** A message as it passed the edge. */
export interface Seen {
  readonly time: number;
  readonly side: Side;
  /** The address that sent it to this side. Undefined if this side sent it. */
  readonly source: string | undefined;
  /** As in `BYE` and `200 BYE`. */
  readonly name: string;
  readonly sequence: number;
  readonly text: string;
}

/** The users at both ends of one call. Each action resolves once both ends have seen all of it. */
export class Call {
  readonly seen: Seen[] = [];
  readonly callIds: Record<Side, string | undefined>;
  /** While it gives true, what the TAS sends is noted and then lost. */
  loses: (message: Seen) => boolean = () => false;
  private readonly sequences = { caller: 0, callee: 0 };
  private readonly waiting = new Set<() => void>();
  private cues = 0;
  private leaver: Side | undefined;

  constructor(
    readonly id: string,
    readonly user: string,
    private readonly edges: Record<Side, Edge>,
  ) {
    this.callIds = { caller: id, callee: undefined };
  }

  /** The final response to the initial INVITE. */
  get final(): Seen | undefined {
    return this.received('caller', /^[2-6]\d\d INVITE/).find(({ sequence }) => sequence === 1);
  }

  /** The address of the TAS that sent the callee its latest request. */
  get pod(): string | undefined {
    return /127\.0\.0\.\d+/.exec(valueOf(this.received('callee', /^[A-Z]/).at(-1)?.text ?? '', 'Via'))?.[0];
  }

  /** By what both ends saw: `completed`, `cancelled`, `released by the TAS`, `failed with 503`, and so on. */
  get outcome(): string {
    const status = statusOf(this.final?.text ?? '');
    const told = (side: Side) => this.received(side, /^(BYE|CANCEL)$/).length > 0;
    if (status === 200) {
      const leaver = SIDES.find((side) => this.sent(side, /^BYE/).length > 0);
      if (!leaver) return SIDES.every(told) ? 'released by the TAS' : 'not ended';
      const answer = statusOf(this.received(leaver, /^\d+ BYE/)[0]?.text ?? '');
      if (!answer || told(leaver) || !told(opposite(leaver))) return 'ended in disorder';
      return answer === 200 ? 'completed' : `completed with ${answer}`;
    }
    if (this.callIds.callee && !told('callee')) return 'left ringing';
    if (status === 487 && this.sent('caller', /^CANCEL/).length > 0) return 'cancelled';
    return status === 0 ? 'never taken' : `failed with ${status}`;
  }

  get ladder(): string {
    const rungs = this.seen.map(({ time, side, source, name, sequence }) => {
      return `${new Date(time).toISOString()} ${side} ${source ? `<- ${source}` : '->'} ${name} (${sequence})`;
    });
    return [`${this.id} of ${this.user}: ${this.outcome}`, ...rungs].join('\n');
  }

  received(side: Side, name: RegExp, since = 0): Seen[] {
    return this.seen.slice(since).filter((each) => each.side === side && each.source && name.test(each.name));
  }

  sent(side: Side, name: RegExp, since = 0): Seen[] {
    return this.seen.slice(since).filter((each) => each.side === side && !each.source && name.test(each.name));
  }

  /** The latest SDP that this side got. */
  sdpAt(side: Side): string {
    return bodyOf(this.received(side, /^(200 )?INVITE/).at(-1)?.text ?? '');
  }

  /** Whether each INVITE that the TAS sent to these sides has had its ACK. */
  isSettled(sides = SIDES): boolean {
    return sides.every((side) => {
      const acknowledged = this.received(side, /^ACK/).map(({ sequence }) => sequence);
      return this.received(side, /^INVITE/).every(({ sequence }) => acknowledged.includes(sequence));
    });
  }

  /** Gives false for a message that SIPp is not to get, or not yet. */
  note(side: Side, text: string, source: string | undefined): boolean {
    const [sequence, method = ''] = valueOf(text, 'CSeq').split(' ');
    const name = statusOf(text) ? `${statusOf(text)} ${method}` : method;
    const message = { time: Date.now(), side, source, name, sequence: Number(sequence), text };
    this.seen.push(message);
    for (const check of this.waiting) check();
    if (!source) return true;
    if (this.loses(message)) return false;
    // SIPp has room for one transaction of a call at a time, so of a BYE and a re-INVITE that cross, one is delayed.
    const hasLeft = () => this.received(side, /^\d+ BYE/).length > 0;
    const mayPass = () =>
      name === 'BYE' ? this.isSettled([side]) : name !== 'INVITE' || this.leaver !== side || hasLeft();
    if (mayPass()) return true;
    const deliver = () => this.edges[side].toSipp(text);
    this.until('its turn', mayPass).then(deliver, deliver);
    return false;
  }

  until(what: string, condition: () => unknown, timeout = PATIENCE): Promise<void> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        this.waiting.delete(check);
        reject(new Error(`Waited ${timeout} ms in vain for ${what} in ${this.ladder}`));
      }, timeout).unref();
      const check = () => {
        if (!condition()) return;
        clearTimeout(timer);
        this.waiting.delete(check);
        resolve();
      };
      this.waiting.add(check);
      check();
    });
  }

  /** Resolves when it rings, or has failed. */
  async dial(dataChannels: boolean, timeout?: number): Promise<void> {
    const fields = [`User: ${this.user}`, 'Direction: sendrecv', ...(dataChannels ? ['Channels: 2'] : [])];
    await this.cue('caller', 'DIAL', /^INVITE/, fields);
    await this.until('ringing', () => this.received('caller', /^180/)[0] ?? this.final, timeout);
  }

  async answer(): Promise<void> {
    await this.cue('callee', 'ANSWER', /^200 INVITE/);
    await this.until('the answer and its ACK', () => this.final && this.received('callee', /^ACK/)[0]);
  }

  async cancel(): Promise<void> {
    await this.cue('caller', 'ABANDON', /^CANCEL/);
    const calleeIsFree = () => !this.callIds.callee || this.received('callee', /^ACK/)[0];
    await this.until('the end', () => this.received('caller', /^481/)[0] ?? (this.final && calleeIsFree()));
  }

  hold(side: Side): Promise<void> {
    return this.offer(side, 'sendonly', 'recvonly');
  }

  resume(side: Side): Promise<void> {
    return this.offer(side, 'sendrecv', 'sendrecv');
  }

  async hangUp(side: Side): Promise<void> {
    await this.cue(side, 'HANGUP', /^BYE/);
    await this.until('the BYE', () => this.received(side, /^\d+ BYE/)[0] && this.sent(opposite(side), /^200 BYE/)[0]);
  }

  /** Cues a side until it has sent the message that follows. */
  async cue(side: Side, cue: Cue, follows: RegExp, fields: readonly string[] = []): Promise<void> {
    const since = this.seen.length;
    const starts = cue === 'DIAL' || cue === 'OFFER' || cue === 'HANGUP';
    if (starts) this.sequences[side]++;
    if (cue === 'HANGUP') this.leaver = side;
    this.prompt(side, cue, fields);
    const again = setInterval(() => this.prompt(side, cue, fields), CUE_INTERVAL).unref();
    await this.until(`the ${side} to take ${cue}`, () => this.sent(side, follows, since)[0]).finally(() =>
      clearInterval(again),
    );
  }

  prompt(side: Side, cue: Cue, fields: readonly string[] = []): void {
    const callId = this.callIds[side];
    const head = [
      `${cue} sip:${side} SIP/2.0`,
      `Via: SIP/2.0/UDP test;branch=${++this.cues}`,
      `To: <sip:${side}>`,
      `Call-ID: ${callId}`,
      `CSeq: ${this.sequences[side]} ${cue}`,
    ];
    if (callId) this.edges[side].toSipp(compose([...head, ...fields]));
  }

  private async offer(side: Side, offered: string, answered: string): Promise<void> {
    const [since, other] = [this.seen.length, opposite(side)];
    await this.cue(side, 'OFFER', /^INVITE/, [`Direction: ${offered}`]);
    await this.until(`${offered} from the ${side}`, () => {
      const offer = this.received(other, /^INVITE/, since).findLast(({ text }) => text.includes(`a=${offered}`));
      const answer = this.received(side, /^200 INVITE/, since).find((each) => each.sequence === this.sequences[side]);
      const acknowledged = this.received(other, /^ACK/, since).some(({ sequence }) => sequence === offer?.sequence);
      return answer?.text.includes(`a=${answered}`) && acknowledged;
    });
  }
}
