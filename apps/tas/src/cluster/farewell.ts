import { clientTransactionKey, type SipMessage, type SipRequest } from '@sidetone/sip';
import type { Scheduler } from '@sidetone/timers';

/** Time for a load balancer to notice that this pod is not ready, and for a last retransmission to pass. */
const QUIET = 1500;

/** What a draining pod must stay for: the responses to requests that it sent, which will come to it. */
export class Farewell {
  private readonly awaited: Set<string> = new Set();
  private lastBusy: number = -Infinity;

  constructor(private readonly scheduler: Scheduler) {}

  get isOver(): boolean {
    return this.awaited.size === 0 && this.scheduler.now() - this.lastBusy > QUIET;
  }

  expect(requests: readonly SipRequest[]): void {
    for (const request of requests) this.awaited.add(clientTransactionKey(request));
    this.lastBusy = this.scheduler.now();
  }

  /** Only responses count: a peer that keeps sending requests here must not keep the pod alive. */
  observe(message: SipMessage): void {
    if (message.kind === 'response' && message.status >= 200 && this.awaited.delete(clientTransactionKey(message))) {
      this.lastBusy = this.scheduler.now();
    }
  }
}
