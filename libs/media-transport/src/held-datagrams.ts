import type { UdpAddress } from './udp-address.js';

export const HOLD_LIMITS = { sources: 8, datagramsPerSource: 8, datagramSize: 2048 } as const;

const keyOf = ({ address, port }: UdpAddress): string => `${address} ${port}`;

/** Datagrams that came before the SDP that names their source. The newest push out the oldest. */
export class HeldDatagrams {
  private readonly bySource: Map<string, Buffer[]> = new Map();

  add(source: UdpAddress, datagram: Buffer): void {
    if (datagram.length > HOLD_LIMITS.datagramSize) return;
    this.bySource.set(keyOf(source), [...this.take(source), datagram].slice(-HOLD_LIMITS.datagramsPerSource));
    const [oldest] = this.bySource.keys();
    if (oldest && this.bySource.size > HOLD_LIMITS.sources) this.bySource.delete(oldest);
  }

  take(source: UdpAddress): Buffer[] {
    const datagrams = this.bySource.get(keyOf(source)) ?? [];
    this.bySource.delete(keyOf(source));
    return datagrams;
  }
}
