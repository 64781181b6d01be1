// Locating SIP servers: RFC 3261 8.1.2 and RFC 3263 section 4.
import { headerValue, headerValues } from '../message/header.js';
import type { SipRequest } from '../message/message.js';
import { parseNameAddr } from '../message/name-addr.js';
import { splitList } from '../message/syntax.js';
import { parseHostPort, sipUriOf, type SipUri } from '../message/uri.js';
import { DEFAULT_SIP_PORT, MAX_NEXT_HOPS } from './limits.js';
import { ipFamilyOf } from './network.js';
import type { Hop } from './transaction-user.js';

export interface NaptrRecord {
  readonly order: number;
  readonly preference: number;
  readonly flags: string;
  readonly service: string;
  readonly replacement: string;
}

export interface SrvRecord {
  readonly priority: number;
  readonly weight: number;
  readonly port: number;
  /** '' or '.' says that the service is not offered. */
  readonly name: string;
}

export type Found<Item> = (items: readonly Item[]) => void;

/** Each look-up calls back once, at once or in bounded time; a failure gives no records. */
export interface Resolver {
  naptr(name: string, done: Found<NaptrRecord>): void;
  srv(name: string, done: Found<SrvRecord>): void;
  /** A and AAAA. */
  addresses(name: string, done: Found<string>): void;
}

export interface Dns {
  readonly resolver: Resolver;
  /** From 0 up to but not including 1, for SRV weights. */
  readonly random: () => number;
}

type Transport = Hop['transport'];

interface Service {
  readonly transport: Transport;
  readonly name: string;
}

interface Server extends Service {
  readonly port: number;
}

const NAPTR_SERVICES: Readonly<Record<string, Transport>> = { 'SIP+D2U': 'UDP', 'SIP+D2T': 'TCP' };

const routeUri = (route: string | undefined = ''): SipUri | undefined => sipUriOf(parseNameAddr(route)?.uri ?? '');

/**
 * A request in a dialog that was formed for a strict router has that router in its Request-URI and the remote
 * target in its last Route. Behind loose routers, only the user part tells the target from a strict router.
 */
function formedForStrictRouter(request: SipRequest, first: SipUri): boolean {
  if (!request.toTag) return false;
  if (!first.parameters.has('lr')) return true;
  if (request.uri.includes('@')) return false;
  const last = routeUri(headerValues(request, 'route').at(-1));
  return last?.user !== undefined && !last.parameters.has('lr');
}

/** The URI of the element that a request goes to next; undefined when that is no SIP URI. */
export function nextHopUri(request: SipRequest): SipUri | undefined {
  const route = headerValue(request, 'route');
  if (route === undefined) return sipUriOf(request.uri);
  const first = routeUri(splitList(route)[0]);
  return first && formedForStrictRouter(request, first) ? sipUriOf(request.uri) : first;
}

/** RFC 2782: by priority, and within one by a draw in proportion to weight. */
export function orderSrv(records: readonly SrvRecord[], random: () => number): SrvRecord[] {
  // Sorting by an exponential variate with the weight as its rate is the same as drawing without replacement.
  return records
    .map((record) => ({ record, draw: -Math.log(1 - random()) / (record.weight || 0.01) }))
    .sort((a, b) => a.record.priority - b.record.priority || a.draw - b.draw)
    .map(({ record }) => record);
}

/** Runs one look-up for each item, side by side, and joins the results in the items' order. */
function gather<In, Out>(items: readonly In[], find: (item: In, done: Found<Out>) => void, done: Found<Out>): void {
  const results: (readonly Out[])[] = [];
  let open = items.length;
  if (open === 0) done([]);
  items.forEach((item, index) => {
    find(item, (found) => {
      results[index] = found;
      if (--open === 0) done(results.flat());
    });
  });
}

function findServices(host: string, transport: Transport | undefined, dns: Dns, done: Found<Service>): void {
  const bySrv = (each: Transport): Service => ({ transport: each, name: `_sip._${each.toLowerCase()}.${host}` });
  if (transport) {
    done([bySrv(transport)]);
    return;
  }
  dns.resolver.naptr(host, (records) => {
    const services = records
      .toSorted((a, b) => a.order - b.order || a.preference - b.preference)
      .flatMap(({ flags, service, replacement }) => {
        const offered = NAPTR_SERVICES[service.toUpperCase()];
        return offered && flags.toLowerCase() === 's' ? [{ transport: offered, name: replacement }] : [];
      });
    done(services.length > 0 ? services.slice(0, MAX_NEXT_HOPS) : [bySrv('UDP'), bySrv('TCP')]);
  });
}

function findServers(host: string, transport: Transport | undefined, dns: Dns, done: Found<Server>): void {
  const serversOf = (service: Service, found: Found<Server>): void => {
    dns.resolver.srv(service.name, (records) => {
      found(orderSrv(records, dns.random).map(({ name, port }) => ({ transport: service.transport, name, port })));
    });
  };
  findServices(host, transport, dns, (services) => {
    gather(services, serversOf, (servers) => {
      if (servers.length > 0) done(servers.filter(({ name }) => name !== '' && name !== '.').slice(0, MAX_NEXT_HOPS));
      else done([{ transport: services[0]?.transport ?? 'UDP', name: host, port: DEFAULT_SIP_PORT }]);
    });
  });
}

/** The hops to try, in order. It calls back at once for an IP address. sips: and TLS give none. */
export function locate(uri: SipUri, dns: Dns | undefined, done: Found<Hop>): void {
  const maddr = uri.parameters.get('maddr');
  const host = maddr === undefined ? uri.host : parseHostPort(maddr)?.host;
  const transport = uri.parameters.get('transport')?.toUpperCase();
  if (uri.scheme === 'sips' || !host || (transport !== undefined && transport !== 'UDP' && transport !== 'TCP')) {
    done([]);
  } else if (ipFamilyOf(host)) {
    done([{ transport: transport ?? 'UDP', address: host, port: uri.port ?? DEFAULT_SIP_PORT }]);
  } else if (!dns) {
    done([]);
  } else {
    const hopsOf = (server: Server, found: Found<Hop>): void => {
      dns.resolver.addresses(server.name, (addresses) => {
        found(addresses.map((address) => ({ transport: server.transport, address, port: server.port })));
      });
    };
    if (uri.port !== undefined) {
      hopsOf({ transport: transport ?? 'UDP', name: host, port: uri.port }, done);
      return;
    }
    findServers(host, transport, dns, (servers) => {
      gather(servers, hopsOf, done);
    });
  }
}
