/** The timer values of RFC 3261 appendix A, in milliseconds. */
export const T1: number = 500;
export const T2: number = 4000;
export const T4: number = 5000;

/** Timers B, F, H, J, L and M; also how long a finished transaction is remembered. */
export const TRANSACTION_TIMEOUT: number = 64 * T1;

/** How long an INVITE may go without any response, once it has had a provisional one. Well above Timer C. */
export const MAX_PROCEEDING_TIME: number = 15 * 60_000;

/** Open and remembered transactions together. */
export const DEFAULT_MAX_TRANSACTIONS: number = 500_000;

/** A request counts once more for each this many bytes, since its response may be as large and is remembered. */
export const BYTES_PER_TRANSACTION: number = 8192;

/** CANCEL and requests in a dialog may pass the limit by this factor, so that calls can still end under overload. */
export const IN_DIALOG_HEADROOM: number = 1.25;

/** Early dialogs with reliable provisional responses, for one INVITE of ours. */
export const MAX_EARLY_DIALOGS: number = 128;

/** RFC 3261 18.1.1: a larger request goes by TCP. */
export const MAX_UDP_REQUEST_BYTES: number = 1300;

/** How long such a request waits for a connection before it goes by UDP after all. */
export const TCP_FALLBACK_WAIT: number = 1000;

/** How long a peer that took no connection is sent large requests by UDP at once. */
export const TCP_REFUSAL_MEMORY: number = 5 * 60_000;

/** The servers that one request is tried at. */
export const MAX_NEXT_HOPS: number = 8;

export const DEFAULT_SIP_PORT: number = 5060;
export const DEFAULT_SIPS_PORT: number = 5061;
