import type { Deadline } from './deadline.js';
import type { Path } from './path.js';
import { ChunkType } from './wire/codes.js';
import { parameter, words } from './wire/packet-writer.js';
import type { Tlv } from './wire/packet.js';

const HEARTBEAT_INFO = 1;

/** RFC 9260 8.3, but a missed heartbeat is repeated after one RTO, so that a dead peer is found within a call. */
export class Heartbeat {
  private readonly deadline: Deadline;
  private readonly interval: number;
  private sentAt: number | undefined;

  /** `nonce` is random. It also spreads the heartbeats of associations that began together. */
  constructor(
    private readonly path: Path,
    private nonce: number,
    /** Whether another timer is already waiting for the peer. */
    private readonly busy: () => boolean,
  ) {
    this.interval = path.parameters.heartbeatInterval * (0.95 + (nonce % 1000) / 10_000);
    this.deadline = path.deadline(() => this.expired());
    this.rest();
  }

  onHeartbeatAck(chunk: Tlv): void {
    if (this.sentAt === undefined || chunk.length < 8 || chunk.u32(4) !== this.nonce) return;
    this.path.measured(this.path.now() - this.sentAt);
    this.path.errors = 0;
    this.deadline.release();
    this.rest();
  }

  /** While the peer is heard from, by its own heartbeats or otherwise, ours would only double the cost of idling. */
  heard(): void {
    if (this.sentAt === undefined) this.rest();
  }

  private rest(): void {
    this.sentAt = undefined;
    this.deadline.start(this.interval);
  }

  private expired(): void {
    if (this.busy()) return this.rest();
    if (this.sentAt !== undefined && !this.path.timedOut()) return;
    this.sentAt = this.path.now();
    this.nonce = (this.nonce + 1) >>> 0;
    this.path.writer.chunk(ChunkType.HEARTBEAT, parameter(HEARTBEAT_INFO, words(this.nonce)));
    this.deadline.start(this.path.rto);
  }
}
