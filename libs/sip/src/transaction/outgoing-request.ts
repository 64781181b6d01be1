import { rseqOf } from '../dialog/reliable-provisional.js';
import { cancelOf } from '../message/compose.js';
import type { SipRequest, SipResponse } from '../message/message.js';
import { RETRY_MARK } from '../message/transaction-key.js';
import { ClientTransaction, type ClientTransactionOwner } from './client-transaction.js';
import { MAX_EARLY_DIALOGS, T4 } from './limits.js';
import { demandsTls, nextHopUri } from './next-hop.js';
import { withViaOf } from './top-via.js';
import type { Hop, RequestFailure } from './transaction-user.js';
import type { Transport } from './transport.js';

/** What an outgoing request needs from the client side of its layer. */
export interface RequestRegistry {
  readonly transport: Transport;
  opened(transaction: ClientTransaction, outgoing: OutgoingRequest): void;
  closed(transaction: ClientTransaction): void;
  /** Called once. Without a failure, a final response has come. */
  ended(outgoing: OutgoingRequest, failure: RequestFailure | undefined): void;
}

/** A request over all its tries (RFC 3263 4.3), with the CANCEL that may wait on it. */
export class OutgoingRequest implements ClientTransactionOwner {
  /** Set when the user is owed no outcome: it did not ask for this request, or has had its answer. */
  silent: boolean = false;
  /** Set from its adoption until a try is open: another layer may have sent it. */
  adopted: { readonly proceeding: boolean } | undefined;
  private rejoinable: boolean = false;
  private hops: readonly Hop[] = [];
  private tries: number = 0;
  private transaction: ClientTransaction | undefined;
  private cancellation: OutgoingRequest | undefined;
  private cancelSent: boolean = false;
  private rseqs: Map<string, number> | undefined;
  private lastProvisional: { readonly text: string; readonly at: number } | undefined;

  constructor(
    private readonly registry: RequestRegistry,
    /** As the user gave it. */
    readonly request: SipRequest,
    private readonly nextHop?: string,
  ) {}

  start(): void {
    this.registry.transport.route(this.request, this.nextHop, (hops, failure) => {
      if (this.tries > 0) return;
      this.hops = hops;
      if (!this.tryNextHop()) this.end(failure);
    });
  }

  adopt(proceeding: boolean): void {
    this.adopted = { proceeding };
    this.rejoinable = true;
  }

  /** The first response to an adopted request may show that it went on another branch, or come before DNS answers. */
  rejoin(response: SipResponse, source: Hop): void {
    if (!this.rejoinable) return;
    const uri = nextHopUri(this.request);
    if (source.transport !== 'TLS' && (this.hops[0]?.transport === 'TLS' || (uri && demandsTls(uri)))) return;
    if (this.transaction) {
      this.transaction.take('final');
      this.registry.closed(this.transaction);
    }
    this.adopted = { proceeding: false };
    this.hops = [source];
    this.tries = 1;
    this.open(this.registry.transport.fit(this.request, source, response.via.branch), source);
  }

  /** RFC 3261 9.1: the CANCEL waits for a provisional response. Without one from the user, we make our own. */
  cancel(given?: OutgoingRequest): void {
    if (this.cancellation) {
      if (given) this.registry.ended(given, 'transport');
      return;
    }
    this.cancellation = given ?? new OutgoingRequest(this.registry, cancelOf(this.request));
    this.cancellation.silent = !given;
    this.sendCancel();
  }

  /** No response can reach us, so a CANCEL that waits for one leaves now. Gives the try that was open. */
  abandon(): ClientTransaction | undefined {
    this.tries++;
    this.transaction?.take('final');
    if (!this.cancelSent) this.cancellation?.start();
    return this.transaction;
  }

  /** Whether a provisional response has been seen before. A 180 that is repeated to refresh Timer C is news. */
  isRepeated(response: SipResponse): boolean {
    const rseq = rseqOf(response);
    if (rseq === undefined) {
      const [last, at] = [this.lastProvisional, this.registry.transport.scheduler.now()];
      this.lastProvisional = { text: response.text, at };
      return last?.text === response.text && at - last.at < T4;
    }
    this.rseqs ??= new Map();
    const last = this.rseqs.get(response.toTag);
    if (last === undefined ? this.rseqs.size >= MAX_EARLY_DIALOGS : rseq <= last) return true;
    this.rseqs.set(response.toTag, rseq);
    return false;
  }

  /** False when the response only leads to another try. */
  receive(transaction: ClientTransaction, response: SipResponse): boolean {
    this.rejoinable = false;
    if (this.cancellation) this.cancellation.adopted = undefined;
    transaction.receive(response);
    if (response.status < 200) {
      this.sendCancel();
      return true;
    }
    this.registry.closed(transaction);
    if (response.status === 503 && this.tryNextHop()) return false;
    this.end(undefined);
    return true;
  }

  onFailure(transaction: ClientTransaction, failure: RequestFailure): void {
    this.registry.closed(transaction);
    const planned = this.hops[this.tries - 1];
    if (transaction.answered) this.end(failure);
    else if (failure === 'transport' && planned && planned.transport !== transaction.hop.transport)
      this.sendTo(planned);
    else if (!this.tryNextHop()) this.end(failure);
  }

  onStalled(): void {
    this.cancel();
  }

  private tryNextHop(): boolean {
    const hop = this.hops[this.tries];
    if (!hop || (this.cancellation && this.tries > 0)) return false;
    const { transport } = this.registry;
    if (this.tries++ > 0) {
      transport.counters.failovers++;
      this.rejoinable = false;
    }
    this.transaction = undefined;
    if (this.adopted) this.sendTo(hop);
    else transport.choose(this.request, hop, (chosen) => this.sendTo(chosen));
    return true;
  }

  private sendTo(hop: Hop): void {
    const { branch } = this.request.via;
    const own = this.tries > 1 ? `${branch}${RETRY_MARK}${String(this.tries - 1)}` : branch;
    this.open(this.registry.transport.fit(this.request, hop, own), hop);
  }

  private open(request: SipRequest, hop: Hop): void {
    this.transaction = new ClientTransaction(this.registry.transport, this, request, hop);
    this.registry.opened(this.transaction, this);
    const { adopted } = this;
    this.adopted = undefined;
    if (adopted) this.transaction.resume(adopted.proceeding);
    else this.transaction.take('start');
    this.sendCancel();
  }

  private sendCancel(): void {
    const { cancellation, transaction } = this;
    if (!cancellation || this.cancelSent || !transaction?.answered) return;
    this.cancelSent = true;
    transaction.take('cancel');
    cancellation.open(withViaOf(cancellation.request, transaction.request), transaction.hop);
  }

  private end(failure: RequestFailure | undefined): void {
    this.registry.ended(this, failure);
    if (this.cancellation && !this.cancelSent) this.registry.ended(this.cancellation, 'transport');
  }
}
