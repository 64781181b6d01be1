import type { Timer } from '@sidetone/timers';
import type { ByteString } from '../message/byte-string.js';
import type { SipResponse } from '../message/message.js';
import { MAX_PROCEEDING_TIME, T2, TRANSACTION_TIMEOUT } from './limits.js';
import { Retransmission } from './retransmission.js';
import type { ReturnPath } from './return-path.js';
import type { Transport } from './transport.js';

type State = 'proceeding' | 'completed' | 'accepted' | 'confirmed' | 'terminated';
type Input = 'request' | 'provisional' | 'success' | 'failure' | 'ack' | 'timer';
type Action = 'repeat' | 'send' | 'sendAndWait' | 'sendUntilAck' | 'sendAndKeep' | 'sendAndRest' | 'rest' | 'abandon';
type Table = Readonly<Record<State, Partial<Record<Input, readonly [State, Action]>>>>;

/** RFC 3261 17.2.1 as RFC 6026 amends it. A 2xx goes out in every state, since only its receiver can end its dialog. */
const INVITE: Table = {
  proceeding: {
    request: ['proceeding', 'repeat'],
    provisional: ['proceeding', 'sendAndWait'],
    success: ['accepted', 'sendAndRest'],
    failure: ['completed', 'sendUntilAck'],
    timer: ['terminated', 'abandon'],
  },
  completed: {
    request: ['completed', 'repeat'],
    success: ['completed', 'send'],
    ack: ['confirmed', 'rest'],
    timer: ['confirmed', 'rest'],
  },
  accepted: { success: ['accepted', 'send'] },
  confirmed: { success: ['confirmed', 'send'] },
  terminated: {},
};

/** RFC 3261 17.2.2. Trying is `proceeding` with nothing to repeat. */
const NON_INVITE: Table = {
  proceeding: {
    request: ['proceeding', 'repeat'],
    provisional: ['proceeding', 'sendAndKeep'],
    success: ['completed', 'sendAndKeep'],
    failure: ['completed', 'sendAndKeep'],
    timer: ['terminated', 'abandon'],
  },
  completed: { request: ['completed', 'repeat'] },
  accepted: {},
  confirmed: {},
  terminated: {},
};

export interface ServerTransactionOwner {
  readonly transport: Transport;
  /** The transaction has no timer left. With `remember`, it must still match retransmissions for 64*T1. */
  retire(transaction: ServerTransaction, remember: boolean): void;
}

/** It holds no parsed message: only where responses go, and the last one for as long as it may be asked for. */
export class ServerTransaction {
  /** The keys of the reliable provisional responses sent in it. */
  reliable: string[] | undefined;
  private state: State = 'proceeding';
  private last: ByteString = '';
  private timer: Timer | undefined;
  private resuming: boolean = false;

  constructor(
    private readonly owner: ServerTransactionOwner,
    readonly key: string,
    readonly path: ReturnPath,
    private readonly invite: boolean,
  ) {
    // An INVITE gets its timer with our 100 Trying.
    if (!invite) this.wait(TRANSACTION_TIMEOUT);
  }

  /** Whether an ACK on this branch belongs to the transaction, and not to a dialog. */
  get failed(): boolean {
    return this.state === 'completed' || this.state === 'confirmed';
  }

  /** False when the input has no effect in this state. */
  take(input: Input, text: ByteString = ''): boolean {
    const step = (this.invite ? INVITE : NON_INVITE)[this.state][input];
    if (!step) return false;
    this.state = step[0];
    this[step[1]](text);
    return true;
  }

  respond({ status, text }: SipResponse): boolean {
    if (status < 200) return this.take('provisional', text);
    return this.take(status < 300 ? 'success' : 'failure', text);
  }

  /** As `respond`, for a response that has left already. */
  resume(response: SipResponse): boolean {
    this.resuming = true;
    const taken = this.respond(response);
    this.resuming = false;
    return taken;
  }

  private repeat(): void {
    if (this.last) this.owner.transport.replyAgain(this.last, this.path);
  }

  private send(text: ByteString): void {
    if (!this.resuming) this.owner.transport.reply(text, this.path);
  }

  private sendAndWait(text: ByteString): void {
    this.last = text;
    this.wait(MAX_PROCEEDING_TIME);
    this.send(text);
  }

  /** Timers G and H. */
  private sendUntilAck(text: ByteString): void {
    const repeat = this.path.connection ? undefined : this.repeat.bind(this);
    this.last = text;
    this.timer?.cancel();
    this.timer = new Retransmission(this.owner.transport.scheduler, T2, repeat, () => this.take('timer'));
    this.send(text);
  }

  private sendAndKeep(text: ByteString): void {
    if (this.state === 'completed') this.rest();
    this.last = text;
    this.send(text);
  }

  private sendAndRest(text: ByteString): void {
    this.rest();
    this.send(text);
  }

  private rest(): void {
    this.timer?.cancel();
    this.timer = undefined;
    this.last = '';
    this.owner.retire(this, true);
  }

  private abandon(): void {
    this.owner.transport.counters.unanswered++;
    this.owner.retire(this, false);
  }

  private wait(limit: number): void {
    this.timer?.cancel();
    this.timer = this.owner.transport.scheduler.after(limit, () => this.take('timer'));
  }
}
