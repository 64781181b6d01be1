import { CHUNK_HEADER_SIZE, ChunkType, COMMON_HEADER_SIZE } from './codes.js';
import { packetChecksum } from './crc32c.js';
import { padded, viewOf } from './packet.js';

export const NO_BYTES: Uint8Array = new Uint8Array(0);

/** 32-bit fields in network order. */
export function words(...values: number[]): Uint8Array {
  const bytes = new Uint8Array(4 * values.length);
  const view = viewOf(bytes);
  values.forEach((value, index) => view.setUint32(4 * index, value));
  return bytes;
}

/** Each part starts on a 4-byte boundary; the last is not padded (RFC 9260 3.2). */
export function joinPadded(parts: readonly Uint8Array[]): Uint8Array {
  const bytes = new Uint8Array(parts.reduce((length, part) => padded(length) + part.length, 0));
  let at = 0;
  for (const part of parts) {
    bytes.set(part, at);
    at += padded(part.length);
  }
  return bytes;
}

/** A parameter or an error cause. */
export function parameter(type: number, value: Uint8Array = NO_BYTES): Uint8Array {
  return joinPadded([words((type << 16) | (4 + value.length)), value]);
}

/** Bundles chunks into packets, in one buffer that is used again and again. */
export class PacketWriter {
  verificationTag: number = 0;
  private bytes: Uint8Array;
  private view: DataView;
  private length: number = COMMON_HEADER_SIZE;
  private lastWasData: boolean = false;

  constructor(
    private readonly sourcePort: number,
    private readonly destinationPort: number,
    readonly mtu: number,
    private readonly transmit: (packet: Uint8Array) => void,
  ) {
    this.bytes = new Uint8Array(mtu);
    this.view = viewOf(this.bytes);
  }

  /** The largest chunk value that fits in a packet. */
  get maxValueSize(): number {
    return this.mtu - COMMON_HEADER_SIZE - CHUNK_HEADER_SIZE;
  }

  /** Starts a chunk whose value the calls that follow fill in. */
  begin(type: number, flags: number, valueSize: number): this {
    const size = CHUNK_HEADER_SIZE + padded(valueSize);
    // RFC 9260 6.10: no control chunk follows DATA in a packet.
    if (this.length + size > this.mtu || (this.lastWasData && type !== ChunkType.DATA)) this.flush();
    this.lastWasData = type === ChunkType.DATA;
    // Only an echo of the peer's own cookie or heartbeat can be larger than the MTU.
    if (this.length + size > this.bytes.length) {
      this.bytes = new Uint8Array(this.length + size);
      this.view = viewOf(this.bytes);
    }
    this.view.setUint32(this.length + size - 4, 0);
    return this.u16((type << 8) | flags).u16(CHUNK_HEADER_SIZE + valueSize);
  }

  u16(value: number): this {
    this.view.setUint16(this.length, value);
    this.length += 2;
    return this;
  }

  u32(value: number): this {
    this.view.setUint32(this.length, value);
    this.length += 4;
    return this;
  }

  /** The last part of a value. */
  rest(value: Uint8Array): void {
    this.bytes.set(value, this.length);
    this.length += padded(value.length);
  }

  chunk(type: number, value: Uint8Array = NO_BYTES): void {
    this.begin(type, 0, value.length).rest(value);
  }

  /** A packet with one chunk and a tag of its own. */
  alone(verificationTag: number, type: number, value: Uint8Array = NO_BYTES, flags: number = 0): void {
    this.flush();
    this.begin(type, flags, value.length).rest(value);
    this.flush(verificationTag);
  }

  flush(verificationTag: number = this.verificationTag): void {
    const { view, length } = this;
    if (length === COMMON_HEADER_SIZE) return;
    view.setUint16(0, this.sourcePort);
    view.setUint16(2, this.destinationPort);
    view.setUint32(4, verificationTag);
    view.setUint32(8, packetChecksum(view, length), true);
    this.length = COMMON_HEADER_SIZE;
    this.transmit(this.bytes.subarray(0, length));
  }
}
