import { CHUNK_HEADER_SIZE, ChunkType, COMMON_HEADER_SIZE, DATA_FIELDS_SIZE } from './codes.js';
import { packetChecksum } from './crc32c.js';

/** A chunk, parameter or error cause, read in place. Offsets count from the start of its value. */
export class Tlv {
  constructor(
    private readonly view: DataView,
    private readonly start: number,
    readonly length: number,
  ) {}

  get chunkType(): number {
    return this.u8(-4);
  }

  get flags(): number {
    return this.u8(-3);
  }

  get parameterType(): number {
    return this.u16(-4);
  }

  u8(at: number): number {
    return this.view.getUint8(this.start + at);
  }

  u16(at: number): number {
    return this.view.getUint16(this.start + at);
  }

  u32(at: number): number {
    return this.view.getUint32(this.start + at);
  }

  /** A copy of the value from `at` on; from -4, it includes the header. */
  copy(at: number = 0): Uint8Array {
    return new Uint8Array(this.view.buffer, this.view.byteOffset + this.start + at, this.length - at).slice();
  }

  /** The parameters or causes from `at` on; none if they are malformed. */
  children(at: number = 0): Tlv[] {
    return readTlvs(this.view, this.start + at, this.start + this.length) ?? [];
  }
}

export interface Packet {
  readonly sourcePort: number;
  readonly destinationPort: number;
  readonly verificationTag: number;
  readonly chunks: readonly Tlv[];
}

export const padded = (length: number): number => (length + 3) & ~3;
export const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

const FIXED_FIELDS_SIZE: ReadonlyMap<number, number> = new Map([
  [ChunkType.DATA, DATA_FIELDS_SIZE],
  [ChunkType.INIT, 16],
  [ChunkType.INIT_ACK, 16],
  [ChunkType.SACK, 12],
  [ChunkType.SHUTDOWN, 4],
  [ChunkType.FORWARD_TSN, 4],
]);

function readTlvs(view: DataView, start: number, end: number): Tlv[] | undefined {
  const tlvs: Tlv[] = [];
  for (let at = start; at + CHUNK_HEADER_SIZE <= end;) {
    const length = view.getUint16(at + 2);
    if (length < CHUNK_HEADER_SIZE || at + length > end) return undefined;
    tlvs.push(new Tlv(view, at + CHUNK_HEADER_SIZE, length - CHUNK_HEADER_SIZE));
    at += padded(length);
  }
  return tlvs;
}

function isWhole(chunk: Tlv): boolean {
  if (chunk.length < (FIXED_FIELDS_SIZE.get(chunk.chunkType) ?? 0)) return false;
  return chunk.chunkType !== ChunkType.SACK || chunk.length >= 12 + 4 * chunk.u16(8);
}

/** Nothing, if the checksum or any length is wrong. */
export function parsePacket(bytes: Uint8Array): Packet | undefined {
  if (bytes.length < COMMON_HEADER_SIZE + CHUNK_HEADER_SIZE) return undefined;
  const view = viewOf(bytes);
  if (view.getUint32(8, true) !== packetChecksum(view, bytes.length)) return undefined;
  const chunks = readTlvs(view, COMMON_HEADER_SIZE, bytes.length);
  if (!chunks?.every(isWhole)) return undefined;
  return {
    sourcePort: view.getUint16(0),
    destinationPort: view.getUint16(2),
    verificationTag: view.getUint32(4),
    chunks,
  };
}
