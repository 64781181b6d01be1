import type { Deadline } from '../deadline.js';
import type { Path } from '../path.js';
import { ChunkType, DATA_FIELDS_SIZE, DataFlag, ErrorCause } from '../wire/codes.js';
import { parameter, words } from '../wire/packet-writer.js';
import type { Tlv } from '../wire/packet.js';
import { unwrapTsn } from '../wire/serial.js';
import { Delivery, heldSize } from './delivery.js';
import { type Fragment, Reassembly } from './reassembly.js';
import { ReceivedTsns } from './received-tsns.js';

/** Below half the SSN space, so that an early message is never taken for an old one. */
const MAX_TSN_AHEAD = 8192;
const MAX_GAP_BLOCKS = 128;
const MAX_DUPLICATES = 16;

export interface ReceiverOwner {
  deliver(message: Fragment): void;
  abort(cause: Uint8Array): void;
}

/** RFC 6525 5.2.2: until `lastTsn` has come, later chunks on these streams (on all, if none is named) wait. */
interface Barrier {
  readonly lastTsn: number;
  readonly streams: ReadonlySet<number>;
  readonly held: Fragment[];
  bytes: number;
}

/** Takes DATA within the receive window and acknowledges it (RFC 9260 6.2). */
export class Receiver {
  readonly tsns: ReceivedTsns;
  readonly delivery: Delivery;
  private readonly reassembly: Reassembly;
  private readonly sackTimer: Deadline;
  private barrier: Barrier | undefined;
  private duplicates: number[] = [];
  private sackDue: boolean = false;
  private dataInPacket: boolean = false;
  private advertised: number;

  constructor(
    private readonly path: Path,
    initialTsn: number,
    public streamCount: number,
    private readonly owner: ReceiverOwner,
  ) {
    this.tsns = new ReceivedTsns(initialTsn - 1);
    this.delivery = new Delivery((message) => owner.deliver(message));
    this.reassembly = new Reassembly(path.parameters.maxMessageSize);
    this.sackTimer = path.deadline(() => (this.sackDue = true));
    this.advertised = path.parameters.receiveBuffer;
  }

  get buffered(): number {
    return this.reassembly.bytes + this.delivery.bytes + (this.barrier?.bytes ?? 0);
  }

  private get window(): number {
    return Math.max(0, this.path.parameters.receiveBuffer - this.buffered);
  }

  onData(chunk: Tlv): void {
    if (chunk.length === DATA_FIELDS_SIZE) {
      return this.owner.abort(parameter(ErrorCause.NO_USER_DATA, words(chunk.u32(0))));
    }
    const { tsns } = this;
    const { flags } = chunk;
    const tsn = unwrapTsn(chunk.u32(0), tsns.cumulative);
    this.dataInPacket = true;
    if (tsn !== tsns.cumulative + 1 || tsns.ranges.length > 0 || flags & DataFlag.IMMEDIATE) this.sackDue = true;
    if (tsns.has(tsn)) {
      if (this.duplicates.length < MAX_DUPLICATES) this.duplicates.push(tsn);
      return;
    }
    // A chunk that fills a gap may overdraw the buffer, so that we never have to renege on a gap report.
    const room = this.path.parameters.receiveBuffer * (tsn < tsns.highest ? 2 : 1);
    if (this.buffered >= room || tsn > tsns.cumulative + MAX_TSN_AHEAD) {
      this.sackDue = true;
      return;
    }
    tsns.add(tsn);
    const stream = chunk.u16(4);
    if (stream >= this.streamCount) {
      return this.path.writer.chunk(ChunkType.ERROR, parameter(ErrorCause.INVALID_STREAM, words(stream << 16)));
    }
    const data = chunk.copy(DATA_FIELDS_SIZE);
    this.accept({ tsn, flags, stream, ssn: chunk.u16(6), ppid: chunk.u32(8), data, next: undefined });
  }

  /** RFC 3758 3.6. */
  onForwardTsn(chunk: Tlv): void {
    const point = unwrapTsn(chunk.u32(0), this.tsns.cumulative);
    this.sackDue = true;
    if (point <= this.tsns.cumulative) return;
    this.tsns.skipTo(point);
    this.reassembly.skipTo(point);
    for (let at = 4; at + 4 <= chunk.length; at += 4) this.delivery.skipTo(chunk.u16(at), chunk.u16(at + 2));
  }

  /** Every second packet with data is acknowledged at once. */
  endOfPacket(): void {
    if (!this.dataInPacket) return;
    this.dataInPacket = false;
    if (this.sackTimer.running) this.sackDue = true;
    else if (!this.sackDue) this.sackTimer.start(this.path.parameters.sackDelay);
  }

  holdAfter(lastTsn: number, streams: readonly number[]): void {
    this.barrier = { lastTsn, streams: new Set(streams), held: [], bytes: 0 };
  }

  releaseHeld(): void {
    const held = this.barrier?.held ?? [];
    this.barrier = undefined;
    for (const fragment of held) this.accept(fragment);
  }

  /** Writes a SACK if one is due, or if one is owed and has other chunks to ride with. */
  transmit(dataFollows: boolean): void {
    const { window } = this;
    const reopened = window - this.advertised >= this.path.parameters.receiveBuffer / 4;
    if (!this.sackDue && !reopened && !(dataFollows && this.sackTimer.running)) return;
    const { writer } = this.path;
    const { cumulative, ranges } = this.tsns;
    const gaps = ranges.slice(0, MAX_GAP_BLOCKS);
    writer.begin(ChunkType.SACK, 0, 12 + 4 * (gaps.length + this.duplicates.length));
    writer.u32(cumulative).u32(window).u16(gaps.length).u16(this.duplicates.length);
    for (const { start, end } of gaps) writer.u16(start - cumulative).u16(end - cumulative);
    for (const tsn of this.duplicates) writer.u32(tsn);
    this.duplicates = [];
    this.advertised = window;
    this.sackDue = false;
    this.sackTimer.stop();
  }

  private accept(fragment: Fragment): void {
    const { barrier } = this;
    if (barrier && fragment.tsn > barrier.lastTsn && (!barrier.streams.size || barrier.streams.has(fragment.stream))) {
      barrier.held.push(fragment);
      barrier.bytes += heldSize(fragment);
      return;
    }
    const message = this.reassembly.add(fragment);
    if (message === 'too-large') this.owner.abort(parameter(ErrorCause.OUT_OF_RESOURCE));
    else if (message) this.delivery.add(message);
  }
}
