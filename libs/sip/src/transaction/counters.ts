/** Totals since the start, for metrics. */
export class TransactionCounters {
  received: number = 0;
  sent: number = 0;
  /** Refused with the parser's response, or dropped. */
  malformed: number = 0;
  /** Messages from or to an address that is not trusted. */
  untrusted: number = 0;
  retransmissionsReceived: number = 0;
  retransmissionsSent: number = 0;
  /** Responses that match no open transaction, such as a repeated 200 to a BYE. */
  strayResponses: number = 0;
  /** Requests refused with 503. */
  overloaded: number = 0;
  /** Requests that the user never answered. */
  unanswered: number = 0;
  timeouts: number = 0;
  transportErrors: number = 0;
  /** Large requests that went by UDP. */
  tcpFallbacks: number = 0;
  failovers: number = 0;
}
