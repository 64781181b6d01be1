import { BlockList, isIP } from 'node:net';
import { networkInterfaces, type NetworkInterfaceInfo } from 'node:os';
import type { HostPort } from '@sidetone/sip';
import type { Listener } from './listener.js';

export interface Source {
  readonly listener: Listener;
  readonly sentBy: HostPort;
}

export const isWildcard = (address: string): boolean => address === '0.0.0.0' || address === '::';

const isLoopback = (address: string): boolean => address.startsWith('127.') || address === '::1';

function isOnLink({ address, cidr, family }: NetworkInterfaceInfo, remote: string): boolean {
  const type = family === 'IPv4' ? 'ipv4' : 'ipv6';
  const subnet = new BlockList();
  subnet.addSubnet(address, Number(cidr?.split('/')[1] ?? 32), type);
  return subnet.check(remote, type);
}

/** Picks the listener and the own address that suit a peer: one on its link, or else one that is as local as it is. */
export function sourceFor(
  remote: string,
  listeners: readonly Listener[],
  advertisedHost: string | undefined,
): Source | undefined {
  const family = isIP(remote);
  const interfaces = Object.values(networkInterfaces())
    .flatMap((each) => each ?? [])
    .filter(({ address, scopeid }) => isIP(address) === family && !scopeid);
  const merit = (own: string): number =>
    Number(isLoopback(own) === isLoopback(remote)) +
    Number(interfaces.some((each) => each.address === own && isOnLink(each, remote)));
  const [best] = listeners
    .filter((listener) => listener.family === family)
    .flatMap((listener) => {
      const { address } = listener.udpHop;
      return (isWildcard(address) ? interfaces : [{ address }]).map((own) => ({ listener, host: own.address }));
    })
    .sort((a, b) => merit(b.host) - merit(a.host));
  if (!best) return undefined;
  const advertised = advertisedHost !== undefined && [0, family].includes(isIP(advertisedHost));
  const { listener, host } = best;
  return { listener, sentBy: { host: advertised ? advertisedHost : host, port: listener.udpHop.port } };
}
