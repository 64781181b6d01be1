import { BlockList, isIP } from 'node:net';

const REMEMBERED_VERDICTS: number = 4096;

interface Subnet {
  readonly address: string;
  readonly prefix: number;
  readonly family: 'ipv4' | 'ipv6';
}

/** Reads `192.0.2.1`, `192.0.2.0/24` or `2001:db8::/32`. */
export function parseSubnet(text: string): Subnet | undefined {
  const [, address = '', length] = /^([^/%]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const version = isIP(address);
  const bits = version === 4 ? 32 : 128;
  const prefix = length === undefined ? bits : Number(length);
  return version === 0 || prefix > bits ? undefined : { address, prefix, family: version === 4 ? 'ipv4' : 'ipv6' };
}

/** Says whether an IP address is among some addresses and CIDR blocks. An IPv4-mapped address counts as IPv4. */
export class PeerAllowList {
  private readonly subnets: BlockList = new BlockList();
  /** BlockList builds a native object for each check, which is too slow for every packet. */
  private readonly verdicts: Map<string, boolean> = new Map();

  constructor(peers: readonly string[]) {
    for (const peer of peers) {
      const subnet = parseSubnet(peer);
      if (!subnet) throw new RangeError(`"${peer}" is neither an IP address nor a CIDR block`);
      this.subnets.addSubnet(subnet.address, subnet.prefix, subnet.family);
    }
  }

  /** False for anything but an IP address without brackets. */
  allows(address: string): boolean {
    const known = this.verdicts.get(address);
    if (known !== undefined) return known;
    const version = isIP(address);
    if (version === 0) return false;
    const verdict = this.subnets.check(address, version === 4 ? 'ipv4' : 'ipv6');
    if (this.verdicts.size >= REMEMBERED_VERDICTS) this.verdicts.clear();
    this.verdicts.set(address, verdict);
    return verdict;
  }
}
