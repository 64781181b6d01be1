import { clientTransactionKey, TRANSACTION_TIMEOUT, type SipRequest, type SipResponse } from '@sidetone/sip';
import type { Scheduler } from '@sidetone/timers';

/** Time for a load balancer to notice that this pod is not ready, and for a last retransmission to pass. */
const QUIET = 1500;
/** Timer C of RFC 3261. */
const RINGING = 180_000;

/** What a draining pod must stay for: the responses to requests that it sent, which will come to it. */
export class Farewell {
  /** With the time until which each is worth waiting for. A partition may have left well before the drain. */
  private readonly awaited: Map<string, number> = new Map();
  /** During a handover, final responses pass the partition by, which then still names their requests as open. */
  private readonly passed: Set<string> = new Set();
  private lastBusy: number = -Infinity;

  constructor(private readonly scheduler: Scheduler) {}

  get isOver(): boolean {
    this.prune();
    return this.awaited.size === 0 && this.scheduler.now() - this.lastBusy > QUIET;
  }

  expect(requests: readonly SipRequest[]): void {
    this.prune();
    const now = (this.lastBusy = this.scheduler.now());
    for (const request of requests) {
      const key = clientTransactionKey(request);
      if (!this.passed.has(key))
        this.awaited.set(key, now + (request.method === 'INVITE' ? RINGING : TRANSACTION_TIMEOUT));
    }
  }

  /** Only responses count: a peer that keeps sending requests here must not keep the pod alive. */
  observe(message: SipResponse, handingOver: boolean): void {
    if (message.status < 200) return;
    if (handingOver) this.passed.add(clientTransactionKey(message));
    else if (this.passed.size > 0) this.passed.clear();
    if (this.awaited.size > 0 && this.awaited.delete(clientTransactionKey(message))) {
      this.lastBusy = this.scheduler.now();
    }
  }

  private prune(): void {
    const now = this.scheduler.now();
    for (const [key, until] of this.awaited) if (until < now) this.awaited.delete(key);
  }
}
