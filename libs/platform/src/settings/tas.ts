import { isIP } from 'node:net';
import { parseHostPort, sipUriOf, type HostPort } from '@sidetone/sip';
import { z } from 'zod';
import type { Address } from '../address.js';
import {
  address,
  addresses,
  domainName,
  ipAddress,
  list,
  listen,
  listenList,
  pemFile,
  port,
  section,
  subnet,
  text,
  wholeNumber,
} from './fields.js';
import type { HttpSettings, Listener, SipListener, Site } from './fields.js';

export interface TasSettings extends HttpSettings {
  /** ISC, on UDP and TCP. */
  readonly sip: SipListener & {
    /** For Via and Contact, where peers do not reach the TAS at the address that it listens on. */
    readonly advertisedHost?: string;
    /** For Contact: an address that leads to any pod. */
    readonly contact?: HostPort;
    /** The system's by default. */
    readonly dnsServers?: readonly string[];
    /** It is on when `cert` and `key` are given. They and `ca` are paths of PEM files. */
    readonly tls: { readonly port: number; readonly cert?: string; readonly key?: string; readonly ca?: string };
  };
  /** Addresses and CIDR blocks that SIP is taken from and sent to. */
  readonly trustedPeers: readonly string[];
  /** The DCSFs' DC1 listeners. A name stands for all its addresses. */
  readonly dcsf: readonly Address[];
  /** The MFs' DC2 listeners. */
  readonly mf: readonly Address[];
  /** The S-CSCF, for an INVITE that brings no route back to one. */
  readonly defaultRoute?: string;
  /** Between the pods of a cluster. */
  readonly cluster: Listener & { readonly advertise: Address };
  readonly maxCalls: number;
  readonly maxQueueDelayMs: number;
  readonly setupTimeoutSeconds: number;
  readonly maxCallSeconds: number;
  readonly followRedirects: 'never' | 'terminating' | 'always';
  readonly dataChannel: {
    /** The operator policy for a user who may not, or cannot, use data channels. */
    readonly unauthorized: 'remove' | 'forward';
    /** How long a call waits for one answer from the DCSF or the MF. */
    readonly timeoutMs: number;
  };
}

const looseRoute = text('must be a SIP URI, such as sip:scscf.ims.example.org:6060', (uri) => {
  const parameters = sipUriOf(uri)?.parameters;
  return parameters && (parameters.has('lr') ? uri : `${uri};lr`);
});

const dnsServer = text('must be an IP address, with a port if it is not 53, such as 127.0.0.1:5353', (server) =>
  isIP(/^(?:\[(.+)\]|([^:]+)):\d{1,5}$/.exec(server)?.slice(1).find(Boolean) ?? server) ? server : undefined,
);

export const tasSettings = (site: Site): z.ZodType<TasSettings> =>
  section({
    sip: section({
      listen: listenList,
      port: port(5070, site),
      advertisedHost: z.union([ipAddress, domainName], 'must be an IP address or a domain name').optional(),
      contact: text('must be host or host:port, such as tas.ims.example.org:5070', parseHostPort).optional(),
      dnsServers: list(dnsServer).optional(),
      tls: section({
        port: port(5071, site),
        cert: pemFile.optional(),
        key: pemFile.optional(),
        ca: pemFile.optional(),
      }).refine(
        ({ cert, key, ca }) => Boolean(cert && key) || !(cert ?? key ?? ca),
        'must have both cert and key, or no file at all',
      ),
    }),
    httpListen: listen,
    httpPort: port(8081, site),
    trustedPeers: list(subnet).default(['127.0.0.0/8', '::1']),
    dcsf: addresses(site.dc1),
    mf: addresses(site.dc2),
    defaultRoute: looseRoute.optional(),
    cluster: section({ listen, port: port(8089, site), advertise: address(site.pod) }),
    maxQueueDelayMs: wholeNumber(10, 60_000).default(250),
    maxCalls: wholeNumber(1, 1_000_000).default(100_000),
    setupTimeoutSeconds: wholeNumber(1, 3600).default(300),
    maxCallSeconds: wholeNumber(1, 30 * 86_400).default(86_400),
    followRedirects: z
      .enum(['never', 'terminating', 'always'], 'must be never, terminating or always')
      .default('terminating'),
    dataChannel: section({
      unauthorized: z.enum(['remove', 'forward'], 'must be remove or forward').default('remove'),
      timeoutMs: wholeNumber(10, 10_000).default(1000),
    }),
  });
