/** Sizes are in bytes and times in milliseconds. */
export interface ProtocolParameters {
  /** The largest SCTP packet sent: a multiple of 4. */
  readonly mtu: number;
  readonly receiveBuffer: number;
  /** The largest message taken from the peer; at most half the receive buffer. A larger one aborts. */
  readonly maxMessageSize: number;
  /** Unsent bytes on one stream at which `send` asks the caller to wait for a drain. */
  readonly streamHighWater: number;
  /** Unsent and unacknowledged bytes of all streams, past which `send` throws. */
  readonly sendBuffer: number;
  readonly rtoInitial: number;
  readonly rtoMin: number;
  readonly rtoMax: number;
  readonly sackDelay: number;
  readonly heartbeatInterval: number;
  readonly maxInitRetransmits: number;
  readonly maxRetransmits: number;
  readonly cookieLife: number;
}

/**
 * The timers are shorter than those of RFC 9260 16, because a person is waiting. The least RTO stays well above
 * the 200 ms for which a peer may delay its SACK.
 */
export const DEFAULT_PARAMETERS: ProtocolParameters = {
  // An IPv4 packet of 1200 bytes (RFC 8831 5), less IP, UDP and an AES-GCM record.
  mtu: 1132,
  receiveBuffer: 512 * 1024,
  maxMessageSize: 256 * 1024,
  streamHighWater: 64 * 1024,
  sendBuffer: 16 * 1024 * 1024,
  rtoInitial: 500,
  rtoMin: 400,
  rtoMax: 10_000,
  sackDelay: 100,
  heartbeatInterval: 30_000,
  maxInitRetransmits: 8,
  maxRetransmits: 10,
  cookieLife: 60_000,
};

/** Charged to a buffer for each chunk or message beside its bytes, so that tiny ones are bounded too. */
export const BOOKKEEPING_SIZE: number = 32;
