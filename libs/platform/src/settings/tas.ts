import type { z } from 'zod';
import type { Address } from '../address.js';
import { address, list, listen, listenList, port, section, subnet } from './fields.js';
import type { HttpSettings, SipListener, Site } from './fields.js';

export interface TasSettings extends HttpSettings {
  /** ISC, on UDP and TCP. */
  readonly sip: SipListener;
  /** Addresses and CIDR blocks that SIP is taken from and sent to. */
  readonly trustedPeers: readonly string[];
  /** The DCSF's DC1 listener. */
  readonly dcsf: Address;
  /** The MF's DC2 listener. */
  readonly mf: Address;
}

export const tasSettings = (site: Site): z.ZodType<TasSettings> =>
  section({
    sip: section({ listen: listenList, port: port(5070, site) }),
    httpListen: listen,
    httpPort: port(8081, site),
    trustedPeers: list(subnet).default(['127.0.0.0/8', '::1']),
    dcsf: address(site.dc1),
    mf: address(site.dc2),
  });
