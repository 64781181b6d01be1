import type { Deadline } from '../deadline.js';
import type { Path } from '../path.js';
import { ChunkType, DATA_FIELDS_SIZE, DataFlag } from '../wire/codes.js';
import type { Tlv } from '../wire/packet.js';
import { unwrapTsn } from '../wire/serial.js';
import { CongestionWindow } from './congestion-window.js';
import { OutstandingData, type SentChunk, weight } from './outstanding-data.js';
import { type OutboundMessage, SendQueue } from './send-queue.js';

/** Packets sent in answer to one input (RFC 9260 6.1 D): enough for a peer that acknowledges in batches. */
const MAX_BURST = 8;
/** A gap report reaches no further past the cumulative TSN. */
const MAX_OUTSTANDING_CHUNKS = 65535;

/** Moves messages from the queue to the wire as the two windows allow, and sends again what is lost (RFC 9260 6). */
export class Sender {
  readonly queue: SendQueue;
  readonly outstanding: OutstandingData;
  private readonly congestion: CongestionWindow;
  private readonly t3: Deadline;
  private fastRecoveryExit: number | undefined;
  private fastRetransmitDue: boolean = false;
  private forwardTsnSent: number = -Infinity;
  /** Whether the chunk in flight was sent into a closed window. */
  private probing: boolean = false;
  private lastSentAt: number = 0;

  constructor(
    private readonly path: Path,
    initialTsn: number,
    private peerWindow: number,
  ) {
    this.queue = new SendQueue(path.parameters.streamHighWater);
    this.outstanding = new OutstandingData(initialTsn - 1);
    this.congestion = new CongestionWindow(path.parameters.mtu);
    this.t3 = path.deadline(() => this.timedOut());
  }

  get buffered(): number {
    return this.queue.unsent + this.outstanding.bytes;
  }

  /** A SACK, or the cumulative TSN of a SHUTDOWN. */
  onAcknowledgement(chunk: Tlv): void {
    const { outstanding, path } = this;
    const cumulativeTsn = unwrapTsn(chunk.u32(0), outstanding.cumulativeTsn);
    if (cumulativeTsn < outstanding.cumulativeTsn || cumulativeTsn > outstanding.lastTsn) return;
    const sack = chunk.chunkType === ChunkType.SACK ? chunk : undefined;
    const advanced = cumulativeTsn > outstanding.cumulativeTsn;
    const { flight } = outstanding;
    const now = path.now();
    if (cumulativeTsn >= (this.fastRecoveryExit ?? Infinity)) this.fastRecoveryExit = undefined;
    const recovering = this.fastRecoveryExit !== undefined;
    const outcome = outstanding.acknowledge(cumulativeTsn, sack, recovering, now);
    if (sack) this.peerWindow = sack.u32(4);

    if (outcome.sentAt !== undefined && !this.probing) path.measured(now - outcome.sentAt);
    // A peer may keep its window closed for as long as it answers the probes (6.1 A). If the window closed on data
    // in flight, as it can when the peer charges more for a chunk than we do, the retransmissions are the probes.
    if (advanced || outcome.ackedBytes > 0 || this.probing || this.peerWindow < flight) path.errors = 0;
    if (advanced && !recovering) this.congestion.acknowledged(outcome.ackedBytes, flight);
    if (outcome.lossReported) this.enterFastRecovery();
    if (this.probing && (advanced || this.peerWindow >= flight)) {
      this.probing = false;
      outstanding.loseAll(now);
    }
    if (outstanding.count === 0) this.t3.stop();
    else if (advanced) this.t3.start(path.rto);
  }

  transmit(): void {
    const { outstanding, path } = this;
    if (outstanding.count === 0 && !this.queue.next) return;
    const now = path.now();
    if (outstanding.count === 0) this.congestion.idled((now - this.lastSentAt) / path.rto);
    const limit = Math.min(this.congestion.size, outstanding.flight + MAX_BURST * path.parameters.mtu);
    if (outstanding.hasLost) this.retransmit(limit, now);
    this.fastRetransmitDue = false;
    for (let message; (message = this.queue.next);) {
      if (message.abandoned || now > message.expiresAt) this.dropRemainder(message);
      else if (outstanding.hasLost || outstanding.flight >= limit || !this.sendFragment(message, now)) break;
    }
    if (outstanding.hasSkippable) this.sendForwardTsn();
    if (outstanding.count > 0 && !this.t3.running) this.t3.start(path.rto);
  }

  private enterFastRecovery(): void {
    this.fastRetransmitDue = true;
    if (this.fastRecoveryExit !== undefined) return;
    this.fastRecoveryExit = this.outstanding.lastTsn;
    this.congestion.lossReported();
  }

  private timedOut(): void {
    if (!this.path.timedOut()) return;
    if (!this.probing) this.congestion.timedOut();
    this.fastRecoveryExit = undefined;
    this.forwardTsnSent = -Infinity;
    this.outstanding.loseAll(this.path.now());
  }

  private retransmit(limit: number, now: number): void {
    const { outstanding } = this;
    for (const chunk of outstanding.lostChunks()) {
      if (now > chunk.message.expiresAt) {
        outstanding.abandon(chunk.message, chunk.tsn);
        continue;
      }
      // 7.2.4: the first fast retransmission does not wait for the congestion window.
      if (outstanding.flight >= limit && !this.fastRetransmitDue) return;
      this.fastRetransmitDue = false;
      if (chunk.tsn === outstanding.cumulativeTsn + 1) this.t3.start(this.path.rto);
      this.write(chunk, now);
    }
  }

  private sendFragment(message: OutboundMessage, now: number): boolean {
    const { outstanding } = this;
    const size = Math.min(message.data.length - message.offset, this.path.writer.maxValueSize - DATA_FIELDS_SIZE);
    if (outstanding.count >= MAX_OUTSTANDING_CHUNKS) return false;
    if (outstanding.flight + weight(size) > this.peerWindow) {
      if (outstanding.count > 0) return false;
      this.probing = true;
    }
    if (message.offset === 0 && !message.unordered) {
      message.ssn = message.stream.nextSsn;
      message.stream.nextSsn = (message.ssn + 1) & 0xffff;
    }
    this.write(outstanding.add(message, size), now);
    this.queue.consume(message, size);
    return true;
  }

  /** The rest of a message that has begun takes a TSN, which lets FORWARD TSN clear the peer's fragments. */
  private dropRemainder(message: OutboundMessage): void {
    if (message.offset > 0) this.outstanding.abandon(message, this.outstanding.add(message, 0).tsn);
    this.queue.consume(message, message.data.length - message.offset);
  }

  private write(chunk: SentChunk, now: number): void {
    const { message, offset, size } = chunk;
    const flags =
      (offset === 0 ? DataFlag.BEGINNING : 0) |
      (offset + size === message.data.length ? DataFlag.END : 0) |
      (message.unordered ? DataFlag.UNORDERED : 0) |
      (chunk.transmissions > 0 ? DataFlag.IMMEDIATE : 0);
    this.path.writer
      .begin(ChunkType.DATA, flags, DATA_FIELDS_SIZE + size)
      .u32(chunk.tsn)
      .u16(message.stream.id)
      .u16(message.ssn)
      .u32(message.ppid)
      .rest(message.data.subarray(offset, offset + size));
    chunk.transmissions++;
    chunk.sentAt = this.lastSentAt = now;
    this.outstanding.setState(chunk, 'in-flight');
  }

  /** RFC 3758 3.5. The same point is announced again only when T3-rtx expires. */
  private sendForwardTsn(): void {
    const { writer } = this.path;
    const ssns = new Map<number, number>();
    let point = this.outstanding.cumulativeTsn;
    for (const { tsn, message } of this.outstanding.skippable()) {
      if (4 * (ssns.size + 2) > writer.maxValueSize) break;
      if (!message.unordered) ssns.set(message.stream.id, message.ssn);
      point = tsn;
    }
    if (point <= this.forwardTsnSent) return;
    this.forwardTsnSent = point;
    writer.begin(ChunkType.FORWARD_TSN, 0, 4 + 4 * ssns.size).u32(point);
    for (const [stream, ssn] of ssns) writer.u16(stream).u16(ssn);
  }
}
