import { isIPv6, SocketAddress } from 'node:net';

export interface UdpAddress {
  /** An IP literal without brackets. */
  readonly address: string;
  readonly port: number;
}

/** The spelling that the system gives to the source of a datagram. Throws if `ip` is not an IP literal. */
export function canonicalIp(ip: string): string {
  return new SocketAddress({ address: ip, family: isIPv6(ip) ? 'ipv6' : 'ipv4' }).address;
}

export function sameAddress(a: UdpAddress | undefined, b: UdpAddress | undefined): boolean {
  return a?.port === b?.port && a?.address === b?.address;
}
