import { rackOf, rseqOf } from '../dialog/reliable-provisional.js';
import { responseTo } from '../message/compose.js';
import { isSuccess, type SipMessage, type SipRequest, type SipResponse } from '../message/message.js';
import { serverTransactionKey } from '../message/transaction-key.js';
import { ExpiringMap } from './expiring-map.js';
import { ackKey, prackKey } from './keys.js';
import { BYTES_PER_TRANSACTION, T2, TRANSACTION_TIMEOUT } from './limits.js';
import { Retransmission } from './retransmission.js';
import { returnPathByVia, returnPathOf, type ReturnPath } from './return-path.js';
import { ServerTransaction, type ServerTransactionOwner } from './server-transaction.js';
import { stamped } from './top-via.js';
import type { Arrival, TransactionUser } from './transaction-user.js';
import type { Transport } from './transport.js';

/** Requests from others, and our responses to them. */
export class ServerSide implements ServerTransactionOwner {
  private readonly open: Map<string, ServerTransaction> = new Map();
  /** Timers I, J and L. */
  private readonly finished: ExpiringMap<ServerTransaction>;
  /** Each 2xx that waits for its ACK, and each reliable provisional response that waits for its PRACK. */
  private readonly unacknowledged: Map<string, Retransmission> = new Map();
  private readonly seenAcks: ExpiringMap<true>;
  /** What large requests count beyond one. */
  private readonly ballast: ExpiringMap<true>;

  constructor(
    readonly transport: Transport,
    private readonly user: TransactionUser,
    private readonly proxy: boolean,
  ) {
    this.finished = new ExpiringMap(transport.scheduler, TRANSACTION_TIMEOUT);
    this.seenAcks = new ExpiringMap(transport.scheduler, TRANSACTION_TIMEOUT);
    this.ballast = new ExpiringMap(transport.scheduler, TRANSACTION_TIMEOUT);
  }

  get size(): number {
    return this.open.size + this.finished.size + this.seenAcks.size + this.ballast.size;
  }

  /** False when the request would need a new transaction, and there is no room for one. */
  receive(received: SipRequest, arrival: Arrival, hasRoom: boolean): boolean {
    if (received.method === 'ACK') {
      this.receiveAck(received, arrival, hasRoom);
      return true;
    }
    const key = serverTransactionKey(received);
    const known = this.find(key);
    if (known) {
      this.transport.counters.retransmissionsReceived++;
      known.take('request');
      return true;
    }
    if (!hasRoom) return false;
    const request = stamped(received, arrival.remote);
    const transaction = this.begin(key, request, arrival);
    for (let unit = 1; unit * BYTES_PER_TRANSACTION < request.text.length; unit++)
      this.ballast.set(`${key} ${unit}`, true);
    if (request.method === 'INVITE') {
      const headers = request.headers.filter(({ name }) => name === 'timestamp');
      transaction.respond(responseTo(request, 100, { headers }));
    }
    const rack = request.method === 'PRACK' ? rackOf(request) : undefined;
    if (rack) this.stopRepeating(prackKey(request, rack.sequence, rack.rseq));
    this.user.onRequest(request, arrival);
    return true;
  }

  send(response: SipResponse): void {
    const transaction = this.find(serverTransactionKey(response));
    const path = transaction ? transaction.respond(response) && transaction.path : this.sendStatelessly(response);
    if (path) this.awaitAcknowledgement(response, path, transaction);
  }

  knows(request: SipRequest): boolean {
    return this.find(serverTransactionKey(request, 'INVITE')) !== undefined;
  }

  /** `message` is the request, or any response to it. */
  adopt(message: SipMessage, arrival: Arrival, last: SipResponse | undefined, unacknowledged: boolean): void {
    if (message.cseq.method === 'ACK') return;
    const key = serverTransactionKey(message);
    const known = this.find(key);
    const transaction = known ?? this.begin(key, message, arrival);
    if (last) {
      if (transaction.resume(last) && unacknowledged) this.awaitAcknowledgement(last, transaction.path, transaction);
    } else if (!known && message.kind === 'request' && message.method === 'INVITE') {
      transaction.resume(responseTo(stamped(message, arrival.remote), 100));
    }
  }

  retire(transaction: ServerTransaction, remember: boolean): void {
    this.open.delete(transaction.key);
    if (remember) this.finished.set(transaction.key, transaction);
  }

  private begin(key: string, { via, cseq }: SipMessage, arrival: Arrival): ServerTransaction {
    const transaction = new ServerTransaction(this, key, returnPathOf(via, arrival), cseq.method === 'INVITE');
    this.open.set(key, transaction);
    return transaction;
  }

  private awaitAcknowledgement(response: SipResponse, path: ReturnPath, transaction?: ServerTransaction): void {
    if (this.proxy || response.cseq.method !== 'INVITE') return;
    if (transaction && response.status >= 200) this.stopProvisionals(transaction);
    // RFC 3261 13.3.1.4 and RFC 3262 section 3: on any transport, since a later hop may be UDP.
    if (isSuccess(response)) this.repeat(ackKey(response), response, path, T2);
    const rseq = rseqOf(response);
    if (rseq === undefined) return;
    const key = prackKey(response, response.cseq.number, rseq);
    if (transaction) (transaction.reliable ??= []).push(key);
    this.repeat(key, response, path, Infinity);
  }

  private find(key: string): ServerTransaction | undefined {
    return this.open.get(key) ?? this.finished.get(key);
  }

  private sendStatelessly(response: SipResponse): ReturnPath | undefined {
    const path = returnPathByVia(response.via);
    if (!path) this.transport.counters.transportErrors++;
    else if (!this.transport.trusted(path.to.address)) this.transport.counters.untrusted++;
    else {
      this.transport.reply(response.text, path);
      return path;
    }
    return undefined;
  }

  private receiveAck(ack: SipRequest, arrival: Arrival, hasRoom: boolean): void {
    const { counters } = this.transport;
    const key = ackKey(ack);
    const awaited = this.stopRepeating(key);
    const transaction = awaited ? undefined : this.find(serverTransactionKey(ack, 'INVITE'));
    if (transaction?.failed) {
      if (!transaction.take('ack')) counters.retransmissionsReceived++;
    } else if (!awaited && this.seenAcks.has(key)) {
      counters.retransmissionsReceived++;
    } else {
      if (!this.proxy && (awaited || hasRoom)) this.seenAcks.set(key, true);
      this.user.onRequest(stamped(ack, arrival.remote), arrival);
    }
  }

  private repeat(key: string, response: SipResponse, path: ReturnPath, cap: number): void {
    if (this.unacknowledged.has(key)) return;
    const resend = (): void => {
      this.transport.replyAgain(response.text, path);
    };
    const expire = (): void => {
      this.unacknowledged.delete(key);
      this.user.onUnacknowledged(response);
    };
    this.unacknowledged.set(key, new Retransmission(this.transport.scheduler, cap, resend, expire));
  }

  private stopRepeating(key: string): boolean {
    this.unacknowledged.get(key)?.cancel();
    return this.unacknowledged.delete(key);
  }

  private stopProvisionals(transaction: ServerTransaction): void {
    if (!transaction.reliable) return;
    for (const key of transaction.reliable) this.stopRepeating(key);
    transaction.reliable = undefined;
  }
}
