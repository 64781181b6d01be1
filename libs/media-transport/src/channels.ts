import type { Association, Reliability } from '@sidetone/sctp';

/** One a=dcmap line. With neither limit, the stream is reliable. */
export interface StreamSettings {
  readonly id: number;
  /** True by default. */
  readonly ordered?: boolean | undefined;
  readonly maxRetransmits?: number | undefined;
  /** In milliseconds. */
  readonly maxLifetime?: number | undefined;
}

/** RFC 8831 8. */
const Ppid = { TEXT: 51, BINARY: 53, EMPTY_TEXT: 56, EMPTY_BINARY: 57 } as const;
/** SCTP cannot carry an empty message, so one byte stands in for it (RFC 8831 6.6). */
const PLACEHOLDER = new Uint8Array(1);

export function encodeMessage(message: Uint8Array | string): [ppid: number, data: Uint8Array] {
  const text = typeof message === 'string';
  if (message.length === 0) return [text ? Ppid.EMPTY_TEXT : Ppid.EMPTY_BINARY, PLACEHOLDER];
  return text ? [Ppid.TEXT, Buffer.from(message)] : [Ppid.BINARY, message];
}

/** Nothing for any other protocol, such as DCEP. */
export function decodeMessage(ppid: number, data: Uint8Array): [data: Uint8Array, isText: boolean] | undefined {
  if (ppid === Ppid.TEXT || ppid === Ppid.BINARY) return [data, ppid === Ppid.TEXT];
  if (ppid === Ppid.EMPTY_TEXT || ppid === Ppid.EMPTY_BINARY) return [data.subarray(0, 0), ppid === Ppid.EMPTY_TEXT];
  return undefined;
}

/** The streams agreed in SDP. A channel is closed when both ends have reset its stream (RFC 8831 6.7). */
export class Channels {
  private readonly agreed: Map<number, Reliability> = new Map();
  /** Streams that we reset first, for which the peer's reset is only the answer. */
  private readonly closing: Set<number> = new Set();

  reliabilityOf(id: number): Reliability | undefined {
    return this.agreed.get(id);
  }

  open({ id, ordered = true, maxRetransmits, maxLifetime }: StreamSettings): void {
    if (!Number.isInteger(id) || id < 0 || id > 65534) throw new RangeError(`stream id ${id} is not 0 to 65534`);
    // A lifetime of zero would be over before the first transmission.
    const limits = maxLifetime === 0 ? { maxRetransmits: 0 } : { maxRetransmits, lifetime: maxLifetime };
    this.agreed.set(id, { unordered: !ordered, ...limits });
  }

  close(id: number, association: Association | undefined): void {
    if (!this.agreed.delete(id) || association?.state !== 'established') return;
    this.closing.add(id);
    association.resetStream(id);
    association.resume(id);
  }

  /** True if this closes an open channel. */
  resetByPeer(id: number, association: Association): boolean {
    if (this.closing.delete(id) || !this.agreed.delete(id)) return false;
    association.resetStream(id, true);
    association.resume(id);
    return true;
  }

  associationEnded(): void {
    this.closing.clear();
  }
}
