import { ChunkType, MAX_STREAMS } from './codes.js';
import { joinPadded, parameter, words } from './packet-writer.js';
import type { Tlv } from './packet.js';

const STATE_COOKIE = 7;
const UNRECOGNIZED_PARAMETER = 8;
const SUPPORTED_EXTENSIONS = 0x8008;
const FORWARD_TSN_SUPPORTED = 0xc000;
/** Addresses, which mean nothing over DTLS (RFC 8261 6.1), and what asks nothing of us. */
const IGNORED: ReadonlySet<number> = new Set([5, 6, UNRECOGNIZED_PARAMETER, 9, 11, 12]);
const MAX_REPORTED_BYTES = 256;

/** What one end says of itself in INIT or INIT ACK. */
export interface InitFields {
  readonly tag: number;
  readonly window: number;
  readonly outboundStreams: number;
  readonly inboundStreams: number;
  readonly initialTsn: number;
  readonly forwardTsn: boolean;
  readonly reconfig: boolean;
}

export interface Init {
  readonly fields: InitFields;
  readonly cookie: Uint8Array | undefined;
  /** Whole parameters that the sender wants to hear of (RFC 9260 3.2.1). */
  readonly unrecognized: readonly Uint8Array[];
}

/** Nothing, if a field that must not be zero is. */
export function readInit(chunk: Tlv): Init | undefined {
  let cookie: Uint8Array | undefined;
  let extensions: number[] = [];
  let forwardTsn = false;
  const unrecognized: Uint8Array[] = [];
  let reported = 0;
  for (const child of chunk.children(16)) {
    const type = child.parameterType;
    if (type === STATE_COOKIE) cookie = child.copy();
    else if (type === SUPPORTED_EXTENSIONS) extensions = [...child.copy()];
    else if (type === FORWARD_TSN_SUPPORTED) forwardTsn = true;
    else if (!IGNORED.has(type)) {
      if (type & 0x4000 && (reported += child.length + 8) <= MAX_REPORTED_BYTES) unrecognized.push(child.copy(-4));
      if (!(type & 0x8000)) break;
    }
  }
  const fields: InitFields = {
    tag: chunk.u32(0),
    window: chunk.u32(4),
    outboundStreams: chunk.u16(8),
    inboundStreams: chunk.u16(10),
    initialTsn: chunk.u32(12),
    forwardTsn: forwardTsn || extensions.includes(ChunkType.FORWARD_TSN),
    reconfig: extensions.includes(ChunkType.RE_CONFIG),
  };
  return fields.tag && fields.outboundStreams && fields.inboundStreams ? { fields, cookie, unrecognized } : undefined;
}

/** The value of our INIT or, with a cookie, of our INIT ACK. */
export function writeInit(
  local: Pick<InitFields, 'tag' | 'window' | 'initialTsn'>,
  cookie?: Uint8Array,
  unrecognized: readonly Uint8Array[] = [],
): Uint8Array {
  return joinPadded([
    words(local.tag, local.window, (MAX_STREAMS << 16) | MAX_STREAMS, local.initialTsn),
    ...(cookie ? [parameter(STATE_COOKIE, cookie)] : []),
    ...unrecognized.map((whole) => parameter(UNRECOGNIZED_PARAMETER, whole)),
    parameter(SUPPORTED_EXTENSIONS, Uint8Array.of(ChunkType.RE_CONFIG, ChunkType.FORWARD_TSN)),
    parameter(FORWARD_TSN_SUPPORTED),
  ]);
}
