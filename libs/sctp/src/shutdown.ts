import type { Receiver } from './inbound/receiver.js';
import type { Sender } from './outbound/sender.js';
import { type Path, Retransmitter } from './path.js';
import { ChunkType } from './wire/codes.js';
import { words } from './wire/packet-writer.js';
import type { Tlv } from './wire/packet.js';

/** RFC 9260 9.2. */
export class Shutdown {
  state: 'none' | 'pending' | 'sent' | 'received' | 'ack-sent' = 'none';
  private readonly t2: Retransmitter;

  constructor(
    private readonly path: Path,
    private readonly sender: Sender,
    private readonly receiver: Receiver,
    private readonly completed: () => void,
  ) {
    this.t2 = new Retransmitter(path);
  }

  begin(): void {
    if (this.state === 'none') this.state = 'pending';
  }

  onShutdown(chunk: Tlv): void {
    this.sender.onAcknowledgement(chunk);
    this.state = 'received';
  }

  onShutdownAck(): void {
    if (this.state !== 'sent' && this.state !== 'ack-sent') return;
    this.path.writer.alone(this.path.writer.verificationTag, ChunkType.SHUTDOWN_COMPLETE);
    this.completed();
  }

  onShutdownComplete(): void {
    if (this.state === 'ack-sent') this.completed();
  }

  /** While the peer still sends data, each packet is answered with SHUTDOWN. */
  onData(): void {
    if (this.state !== 'sent') return;
    this.state = 'pending';
    this.path.errors = 0;
  }

  transmit(): void {
    if ((this.state !== 'pending' && this.state !== 'received') || this.sender.buffered > 0) return;
    const { writer } = this.path;
    if (this.state === 'pending') {
      this.state = 'sent';
      this.t2.start(() => writer.chunk(ChunkType.SHUTDOWN, words(this.receiver.tsns.cumulative)));
    } else {
      this.state = 'ack-sent';
      this.t2.start(() => writer.chunk(ChunkType.SHUTDOWN_ACK));
    }
  }
}
