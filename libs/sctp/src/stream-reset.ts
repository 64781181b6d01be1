import type { Receiver } from './inbound/receiver.js';
import type { OutboundStream } from './outbound/send-queue.js';
import type { Sender } from './outbound/sender.js';
import { type Path, Retransmitter } from './path.js';
import { ChunkType, MAX_STREAMS } from './wire/codes.js';
import { parameter, words } from './wire/packet-writer.js';
import type { Tlv } from './wire/packet.js';
import { unwrapTsn } from './wire/serial.js';

const OUTGOING_RESET = 13;
const RESPONSE = 16;
const ADD_OUTGOING_STREAMS = 17;
const REQUESTS: ReadonlySet<number> = new Set([OUTGOING_RESET, 14, 15, ADD_OUTGOING_STREAMS, 18]);

const Result = { NOTHING_TO_DO: 0, PERFORMED: 1, DENIED: 2, BUSY: 4, BAD_SEQUENCE: 5, IN_PROGRESS: 6 } as const;
const MAX_STREAMS_PER_REQUEST = 128;

interface IncomingReset {
  readonly lastTsn: number;
  readonly streams: readonly number[];
}

/** RFC 6525, as far as data channels use it (RFC 8831 6.7): each end resets its own outgoing streams. */
export class StreamReset {
  private readonly timer: Retransmitter;
  private requested: OutboundStream[] | undefined;
  private peerSequence: number;
  private lastResult: number = Result.BAD_SEQUENCE;
  private deferred: IncomingReset | undefined;
  /** dcSCTP asks for this again under the next number, and is deaf to our saying meanwhile that it is done. */
  private toldInProgress: IncomingReset | undefined;

  /** Request sequence numbers start at each end's initial TSN. */
  constructor(
    private readonly path: Path,
    private readonly sender: Sender,
    private readonly receiver: Receiver,
    private readonly supported: boolean,
    private sequence: number,
    private readonly onIncomingReset: (stream: number) => void,
  ) {
    this.timer = new Retransmitter(path);
    this.peerSequence = receiver.tsns.cumulative >>> 0;
  }

  onReconfig(chunk: Tlv): void {
    for (const child of chunk.children().slice(0, 2)) {
      if (child.parameterType === RESPONSE && child.length >= 8) this.onResponse(child);
      else if (REQUESTS.has(child.parameterType) && child.length >= 4) this.onRequest(child);
    }
  }

  /** Performs the peer's request once all that it sent before has come. */
  performDeferred(): boolean {
    const { deferred, receiver } = this;
    if (!deferred || deferred.lastTsn > receiver.tsns.cumulative) return false;
    this.deferred = undefined;
    this.lastResult = Result.PERFORMED;
    for (const stream of deferred.streams.length > 0 ? deferred.streams : receiver.delivery.streamsInUse()) {
      receiver.delivery.reset(stream);
      this.onIncomingReset(stream);
    }
    receiver.releaseHeld();
    this.respond(this.peerSequence, this.lastResult);
    return true;
  }

  /**
   * Not every peer defers a reset, and some versions of dcSCTP never tell their user of a deferred one. So a stream is
   * reset only when all its data is acknowledged, and the request names that TSN, not the last assigned (5.1.2 A3).
   */
  transmit(): void {
    const { queue, outstanding } = this.sender;
    if (this.requested || queue.awaitingReset.size === 0) return;
    const streams = [...queue.awaitingReset]
      .filter((stream) => stream.lastTsn <= outstanding.cumulativeTsn)
      .slice(0, MAX_STREAMS_PER_REQUEST);
    if (!this.supported) for (const stream of streams) queue.finishReset(stream, false);
    if (!this.supported || streams.length === 0) return;
    const fields = words(this.sequence, this.peerSequence, outstanding.cumulativeTsn);
    const ids = streams.flatMap(({ id }) => [id >> 8, id & 0xff]);
    const request = parameter(OUTGOING_RESET, Uint8Array.of(...fields, ...ids));
    this.requested = streams;
    this.timer.start(() => this.path.writer.chunk(ChunkType.RE_CONFIG, request));
  }

  private onResponse(response: Tlv): void {
    if (!this.requested || response.u32(0) !== this.sequence) return;
    const result = response.u32(4);
    this.path.errors = 0;
    if (result === Result.IN_PROGRESS || result === Result.BUSY) return;
    for (const stream of this.requested) this.sender.queue.finishReset(stream, result <= Result.PERFORMED);
    this.requested = undefined;
    this.sequence = (this.sequence + 1) >>> 0;
    this.timer.stop();
  }

  /** 5.2.1. */
  private onRequest(request: Tlv): void {
    const sequence = request.u32(0);
    if (sequence === this.peerSequence) return this.respond(sequence, this.lastResult);
    if (sequence !== (this.peerSequence + 1) >>> 0) return this.respond(sequence, Result.BAD_SEQUENCE);
    const repeated = this.toldInProgress && this.repeats(request, this.toldInProgress);
    // usrsctp moves on once a request of ours has acknowledged its own (5.2.2 E1). It would take any refusal as final,
    // so the new request is left to its timer.
    if (this.deferred && !repeated) return;
    this.peerSequence = sequence;
    if (!repeated) this.lastResult = this.start(request);
    if (!this.performDeferred()) this.respond(sequence, this.lastResult);
    this.toldInProgress = this.deferred;
  }

  private repeats(request: Tlv, { lastTsn, streams }: IncomingReset): boolean {
    if (request.parameterType !== OUTGOING_RESET || request.length < 12) return false;
    return request.u32(8) === lastTsn >>> 0 && streamsOf(request).join() === streams.join();
  }

  private start(request: Tlv): number {
    const { receiver } = this;
    if (request.parameterType === ADD_OUTGOING_STREAMS && request.length >= 6) {
      receiver.streamCount = Math.min(MAX_STREAMS, receiver.streamCount + request.u16(4));
      return Result.PERFORMED;
    }
    if (request.parameterType !== OUTGOING_RESET || request.length < 12) return Result.DENIED;
    this.deferred = { lastTsn: unwrapTsn(request.u32(8), receiver.tsns.cumulative), streams: streamsOf(request) };
    receiver.holdAfter(this.deferred.lastTsn, this.deferred.streams);
    return Result.IN_PROGRESS;
  }

  private respond(sequence: number, result: number): void {
    this.path.writer.chunk(ChunkType.RE_CONFIG, parameter(RESPONSE, words(sequence, result)));
  }
}

function streamsOf(request: Tlv): number[] {
  return Array.from({ length: (request.length - 12) >> 1 }, (_, i) => request.u16(12 + 2 * i));
}
