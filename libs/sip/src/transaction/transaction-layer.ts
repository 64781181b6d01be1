import type { Scheduler } from '@sidetone/timers';
import type { ByteString } from '../message/byte-string.js';
import { responseTo, warning } from '../message/compose.js';
import type { SipMessage, SipRequest, SipResponse } from '../message/message.js';
import { parseMessage } from '../message/parse.js';
import { ClientSide } from './client-side.js';
import type { TransactionCounters } from './counters.js';
import { DEFAULT_MAX_TRANSACTIONS, IN_DIALOG_HEADROOM } from './limits.js';
import type { Network } from './network.js';
import type { Dns } from './next-hop.js';
import { returnPathOf } from './return-path.js';
import { ServerSide } from './server-side.js';
import { stamped } from './top-via.js';
import type { Arrival, TransactionUser } from './transaction-user.js';
import { Transport } from './transport.js';

export interface TransactionPolicy {
  /** Leaves 2xx, ACK and reliable provisional responses to the user agents, and passes their retransmissions up. */
  readonly proxy?: boolean;
  /** Who may send to us, and be sent to. By default, anyone. */
  readonly trusted?: (address: string) => boolean;
  readonly maxTransactions?: number;
}

export interface TransactionLayerOptions extends TransactionPolicy {
  readonly scheduler: Scheduler;
  readonly network: Network;
  readonly user: TransactionUser;
  /** Without it, only IP addresses can be reached. */
  readonly dns?: Dns;
}

/** The To tag of refusals that no transaction remembers, by which their ACKs are known. */
const STATELESS_TAG = 'stateless';
const KEEP_ALIVE = /^[\r\n\0 ]*$/;

/** RFC 3261 sections 17 and 18 with RFC 6026, and the retransmissions of RFC 3261 13.3.1.4 and RFC 3262. */
export class TransactionLayer {
  readonly counters: Readonly<TransactionCounters>;
  private readonly transport: Transport;
  private readonly server: ServerSide;
  private readonly client: ClientSide;
  private readonly maxTransactions: number;

  constructor(options: TransactionLayerOptions) {
    const { scheduler, network, user, dns, proxy = false, trusted = (): boolean => true } = options;
    this.transport = new Transport(scheduler, network, dns, trusted);
    this.counters = this.transport.counters;
    this.server = new ServerSide(this.transport, user, proxy);
    this.client = new ClientSide(this.transport, user, proxy);
    this.maxTransactions = options.maxTransactions ?? DEFAULT_MAX_TRANSACTIONS;
  }

  /** Open and remembered. It is back at 0 some 33 seconds after the last message. */
  get transactions(): number {
    return this.server.size + this.client.size;
  }

  /** Takes one datagram, or one message cut from a stream. */
  receive(text: ByteString, arrival: Arrival): void {
    if (KEEP_ALIVE.test(text)) return;
    const { counters } = this.transport;
    counters.received++;
    const result = parseMessage(text);
    if (!this.transport.trusted(arrival.remote.address)) {
      counters.untrusted++;
      if (result.ok) this.refuse(result.message, arrival, 403, 'the source address is not a trusted peer');
    } else if (!result.ok) {
      counters.malformed++;
      if (result.response) this.replyStatelessly(result.response, arrival);
    } else if (result.message.kind === 'response') {
      this.client.receive(result.message, arrival);
    } else {
      this.receiveRequest(result.message, arrival);
    }
  }

  /**
   * Sends any message; the user is never called from within. A request needs our Via with a fresh branch, but a CANCEL
   * has that of its INVITE. It goes to `nextHop`, a SIP URI, or else where its Route or Request-URI leads.
   */
  send(message: SipMessage, nextHop?: string): void {
    if (message.kind === 'request') this.client.send(message, nextHop);
    else this.server.send(message);
  }

  private receiveRequest(request: SipRequest, arrival: Arrival): void {
    if (request.method === 'ACK' && request.toTag === STATELESS_TAG) return;
    const headroom = request.toTag || request.method === 'CANCEL' ? IN_DIALOG_HEADROOM : 1;
    if (this.server.receive(request, arrival, this.transactions < this.maxTransactions * headroom)) return;
    this.transport.counters.overloaded++;
    this.refuse(request, arrival, 503, 'too many transactions');
  }

  private refuse(message: SipMessage, arrival: Arrival, status: number, cause: string): void {
    if (message.kind !== 'request' || message.method === 'ACK') return;
    this.replyStatelessly(responseTo(message, status, { toTag: STATELESS_TAG, headers: [warning(cause)] }), arrival);
  }

  private replyStatelessly(response: SipResponse, arrival: Arrival): void {
    this.transport.reply(stamped(response, arrival.remote).text, returnPathOf(response.via, arrival));
  }
}
