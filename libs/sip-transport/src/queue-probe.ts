import { randomBytes } from 'node:crypto';
import type { ByteString } from '@sidetone/sip';
import type { Scheduler, Timer } from '@sidetone/timers';
import type { Listener } from './listener.js';
import { isWildcard } from './source-address.js';

const PROBE_INTERVAL: number = 100;
/** A probe that is not back by then is taken as lost to a full buffer. */
const PROBE_PATIENCE: number = 1000;

/** Times a datagram through a listener's own receive buffer, whose backlog the lag of the event loop does not show. */
export class QueueProbe {
  /** Random, so that nobody else can report a delay. */
  private readonly mark: ByteString = `\0${randomBytes(12).toString('hex')} `;
  private measured: number = 0;
  private sentAt: number | undefined;
  private busy: boolean = false;
  private timer: Timer | undefined;

  constructor(
    private readonly scheduler: Scheduler,
    private readonly listener: Pick<Listener, 'udp' | 'udpHop' | 'family'>,
  ) {}

  /** In milliseconds. */
  get delay(): number {
    return Math.max(this.measured, this.sentAt === undefined ? 0 : this.scheduler.now() - this.sentAt);
  }

  /** Sees every datagram. True for a probe, which is no traffic. */
  takes(text: ByteString): boolean {
    if (!text.startsWith(this.mark)) {
      this.busy = true;
      if (!this.timer) this.next();
      return false;
    }
    const sentAt = Number(text.slice(this.mark.length));
    if (sentAt === this.sentAt) this.settle(this.scheduler.now() - sentAt);
    return true;
  }

  stop(): void {
    this.timer?.cancel();
    [this.timer, this.sentAt, this.measured] = [undefined, undefined, 0];
  }

  private next(): void {
    if (!this.busy) {
      this.stop();
      return;
    }
    const { udp, udpHop, family } = this.listener;
    const loopback = family === 6 ? '::1' : '127.0.0.1';
    const sentAt = this.scheduler.now();
    [this.busy, this.sentAt] = [false, sentAt];
    this.timer = this.scheduler.after(PROBE_PATIENCE, () => {
      this.measured = PROBE_PATIENCE;
      this.next();
    });
    udp.send(`${this.mark}${sentAt}`, udpHop.port, isWildcard(udpHop.address) ? loopback : udpHop.address, (error) => {
      // A probe that never left, as on a host without ::1, says nothing of the buffer.
      if (error && this.sentAt === sentAt) this.settle(0);
    });
  }

  private settle(delay: number): void {
    this.timer?.cancel();
    [this.measured, this.sentAt] = [delay, undefined];
    this.timer = this.scheduler.after(Math.max(0, PROBE_INTERVAL - delay), () => this.next());
  }
}
