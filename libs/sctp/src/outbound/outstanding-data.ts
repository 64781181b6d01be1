import { BOOKKEEPING_SIZE } from '../parameters.js';
import type { Tlv } from '../wire/packet.js';
import { Fifo } from '../fifo.js';
import type { OutboundMessage } from './send-queue.js';

type ChunkState = 'unsent' | 'in-flight' | 'lost' | 'gap-acked' | 'done';

export interface SentChunk {
  readonly tsn: number;
  readonly message: OutboundMessage;
  readonly offset: number;
  readonly size: number;
  state: ChunkState;
  transmissions: number;
  sentAt: number;
  misses: number;
}

export interface SackOutcome {
  ackedBytes: number;
  /** When a newly acknowledged chunk left, if it left only once (Karn's rule). */
  sentAt: number | undefined;
  lossReported: boolean;
}

const MISSES_FOR_LOSS = 3;

export const weight = (size: number): number => size + BOOKKEEPING_SIZE;

/** The chunks after the peer's cumulative TSN, in order. */
export class OutstandingData {
  bytes: number = 0;
  flight: number = 0;
  private lost: number = 0;
  private readonly chunks: Fifo<SentChunk> = new Fifo();

  constructor(public cumulativeTsn: number) {}

  get count(): number {
    return this.chunks.length;
  }

  get lastTsn(): number {
    return this.cumulativeTsn + this.chunks.length;
  }

  add(message: OutboundMessage, size: number): SentChunk {
    const tsn = this.lastTsn + 1;
    const { offset } = message;
    const chunk: SentChunk = { tsn, message, offset, size, state: 'unsent', transmissions: 0, sentAt: 0, misses: 0 };
    this.chunks.push(chunk);
    this.bytes += weight(size);
    message.stream.lastTsn = tsn;
    return chunk;
  }

  setState(chunk: SentChunk, state: ChunkState): void {
    if (chunk.state === 'in-flight') this.flight -= weight(chunk.size);
    if (chunk.state === 'lost') this.lost--;
    chunk.state = state;
    if (state === 'in-flight') this.flight += weight(chunk.size);
    if (state === 'lost') this.lost++;
  }

  /** The chunks that wait to be sent again, earliest first. */
  *lostChunks(): Generator<SentChunk> {
    for (let i = 0, chunk; this.lost > 0 && (chunk = this.chunks.at(i)); i++) {
      if (chunk.state === 'lost') yield chunk;
    }
  }

  get hasLost(): boolean {
    return this.lost > 0;
  }

  /** The abandoned chunks up to Advanced.Peer.Ack.Point (RFC 3758 3.5). */
  *skippable(): Generator<SentChunk> {
    for (let i = 0, chunk; (chunk = this.chunks.at(i))?.message.abandoned; i++) yield chunk;
  }

  get hasSkippable(): boolean {
    return this.chunks.at(0)?.message.abandoned ?? false;
  }

  /** RFC 9260 6.2.1 and 7.2.4. SHUTDOWN acknowledges too, without a `sack`. */
  acknowledge(cumulativeTsn: number, sack: Tlv | undefined, inFastRecovery: boolean, now: number): SackOutcome {
    const outcome: SackOutcome = { ackedBytes: 0, sentAt: undefined, lossReported: false };
    const advanced = cumulativeTsn > this.cumulativeTsn;
    for (let chunk; this.cumulativeTsn < cumulativeTsn && (chunk = this.chunks.shift()); this.cumulativeTsn++) {
      this.credit(chunk, 'done', outcome);
      this.bytes -= weight(chunk.size);
    }
    let highestReported = 0;
    let highestNewlyAcked = 0;
    for (let gap = 0; sack && gap < sack.u16(8); gap++) {
      const end = Math.min(sack.u16(14 + 4 * gap), this.count);
      for (let offset = Math.max(sack.u16(12 + 4 * gap), highestReported + 1); offset <= end; offset++) {
        const chunk = this.chunks.at(offset - 1);
        if (chunk && this.credit(chunk, 'gap-acked', outcome)) highestNewlyAcked = offset;
        highestReported = offset;
      }
    }
    const missingBelow = inFastRecovery && advanced ? highestReported : highestNewlyAcked;
    for (let i = 0; i < missingBelow; i++) {
      const chunk = this.chunks.at(i);
      // The count passes this value once, so a chunk is fast retransmitted only once.
      if (chunk?.state !== 'in-flight' || ++chunk.misses !== MISSES_FOR_LOSS) continue;
      this.lose(chunk, now);
      outcome.lossReported = true;
    }
    return outcome;
  }

  /** RFC 9260 6.3.3. If even the first chunk was reported received, the peer has reneged on its gap reports. */
  loseAll(now: number): void {
    const reneged = this.chunks.at(0)?.state === 'gap-acked';
    for (let i = 0, chunk; (chunk = this.chunks.at(i)); i++) {
      if (chunk.state === 'in-flight' || (reneged && chunk.state === 'gap-acked')) this.lose(chunk, now);
    }
  }

  /** Gives up the whole message of which `tsn` is a fragment (RFC 3758 3.5 A3). */
  abandon(message: OutboundMessage, tsn: number): void {
    message.abandoned = true;
    const index = tsn - this.cumulativeTsn - 1;
    for (const direction of [-1, 1]) {
      for (let i = index, chunk; (chunk = this.chunks.at(i)) && chunk.message === message; i += direction) {
        this.setState(chunk, 'done');
      }
    }
  }

  private lose(chunk: SentChunk, now: number): void {
    const { message } = chunk;
    if (chunk.transmissions > message.maxRetransmits || now > message.expiresAt) this.abandon(message, chunk.tsn);
    else this.setState(chunk, 'lost');
  }

  private credit(chunk: SentChunk, state: ChunkState, outcome: SackOutcome): boolean {
    if (chunk.state === 'gap-acked' || chunk.state === 'done') return false;
    if (chunk.transmissions === 1) outcome.sentAt ??= chunk.sentAt;
    outcome.ackedBytes += weight(chunk.size);
    this.setState(chunk, state);
    return true;
  }
}
