import { isIPv6 } from 'node:net';

export interface Address {
  /** An IP address without brackets, or a name. */
  readonly host: string;
  readonly port: number;
}

/** `host:port`, with brackets around an IPv6 address. */
export const formatAddress = ({ host, port }: Address): string => `${isIPv6(host) ? `[${host}]` : host}:${port}`;

const LOOPBACK_OF_WILDCARD: Record<string, string> = { '0.0.0.0': '127.0.0.1', '::': '::1' };

/** Where a process on this machine reaches a listener. */
export const localAddress = (listen: string, port: number): Address => ({
  host: LOOPBACK_OF_WILDCARD[listen] ?? listen,
  port,
});
