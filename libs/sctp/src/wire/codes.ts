/** RFC 9260 3.2, RFC 3758 and RFC 6525. */
export const ChunkType = {
  DATA: 0,
  INIT: 1,
  INIT_ACK: 2,
  SACK: 3,
  HEARTBEAT: 4,
  HEARTBEAT_ACK: 5,
  ABORT: 6,
  SHUTDOWN: 7,
  SHUTDOWN_ACK: 8,
  ERROR: 9,
  COOKIE_ECHO: 10,
  COOKIE_ACK: 11,
  SHUTDOWN_COMPLETE: 14,
  RE_CONFIG: 130,
  FORWARD_TSN: 192,
} as const;

export const DataFlag = { END: 1, BEGINNING: 2, UNORDERED: 4, IMMEDIATE: 8 } as const;

/** The T bit of ABORT and SHUTDOWN COMPLETE. */
export const TAG_REFLECTED: number = 1;

export const ErrorCause = {
  INVALID_STREAM: 1,
  STALE_COOKIE: 3,
  OUT_OF_RESOURCE: 4,
  UNRECOGNIZED_CHUNK: 6,
  UNRECOGNIZED_PARAMETERS: 8,
  NO_USER_DATA: 9,
  USER_INITIATED_ABORT: 12,
} as const;

export const COMMON_HEADER_SIZE: number = 12;
export const CHUNK_HEADER_SIZE: number = 4;
/** TSN, stream, SSN and PPID. */
export const DATA_FIELDS_SIZE: number = 12;
export const MAX_STREAMS: number = 65535;
