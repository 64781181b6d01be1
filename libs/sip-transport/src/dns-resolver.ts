import { Resolver as NodeResolver } from 'node:dns/promises';
import type { Found, NaptrRecord, Resolver, SrvRecord } from '@sidetone/sip';
import type { Scheduler } from '@sidetone/timers';
import { readHostsFile } from './hosts-file.js';

export interface DnsOptions {
  /** As in `192.0.2.53` or `127.0.0.1:5353`; by default those of the system. */
  readonly servers?: readonly string[];
  /** For one look-up with its retries, in milliseconds. */
  readonly timeout?: number;
  readonly hostsFile?: string;
}

const DEFAULT_TIMEOUT: number = 2000;
const MAX_CACHED_NAMES: number = 4096;
const MAX_OPEN_LOOKUPS: number = 256;

// In seconds. Node tells the TTL of address records only.
const SERVICE_TTL: number = 30;
const NEGATIVE_TTL: number = 5;
const MAX_TTL: number = 3600;

interface Answer<Item> {
  readonly items: readonly Item[];
  readonly ttl: number;
}

/** The records of one type. Look-ups of the same name share one query, and are answered in order. */
class RecordCache<Item> {
  private readonly answers: Map<string, { readonly items: readonly Item[]; readonly until: number }> = new Map();
  private readonly open: Map<string, Found<Item>[]> = new Map();

  constructor(
    private readonly scheduler: Scheduler,
    private readonly timeout: number,
    private readonly query: (name: string) => Promise<Answer<Item>>,
  ) {}

  find(name: string, done: Found<Item>): void {
    const [known, waiting] = [this.answers.get(name), this.open.get(name)];
    if (waiting) waiting.push(done);
    else if (known && known.until > this.scheduler.now()) done(known.items);
    else if (this.open.size >= MAX_OPEN_LOOKUPS) done([]);
    else this.ask(name, [done]);
  }

  private ask(name: string, waiting: Found<Item>[]): void {
    const settle = ({ items, ttl }: Answer<Item> = { items: [], ttl: NEGATIVE_TTL }): void => {
      if (this.open.get(name) !== waiting) return;
      this.open.delete(name);
      deadline.cancel();
      if (this.answers.size >= MAX_CACHED_NAMES) this.answers.clear();
      this.answers.set(name, { items, until: this.scheduler.now() + 1000 * ttl });
      for (const done of waiting) done(items);
    };
    const deadline = this.scheduler.after(this.timeout, settle);
    this.open.set(name, waiting);
    void this.query(name).then(settle, () => settle());
  }
}

const addressAnswer = (records: readonly { address: string; ttl: number }[]): Answer<string> => ({
  items: records.map(({ address }) => address),
  ttl: Math.min(MAX_TTL, ...records.map(({ ttl }) => ttl)),
});

/** The hosts file as it was at the start, then DNS with a cache. A cached answer comes at once. */
export class DnsResolver implements Resolver {
  private readonly dns: NodeResolver;
  private readonly hosts: ReadonlyMap<string, readonly string[]>;
  private readonly naptrs: RecordCache<NaptrRecord>;
  private readonly srvs: RecordCache<SrvRecord>;
  private readonly ipv4: RecordCache<string>;
  private readonly ipv6: RecordCache<string>;

  constructor(scheduler: Scheduler, { servers, timeout = DEFAULT_TIMEOUT, hostsFile = '/etc/hosts' }: DnsOptions = {}) {
    const dns = new NodeResolver({ timeout: Math.ceil(timeout / 3), tries: 2 });
    if (servers?.length) dns.setServers(servers);
    const cache = <Item>(query: (name: string) => Promise<Answer<Item>>): RecordCache<Item> =>
      new RecordCache(scheduler, timeout, query);
    this.dns = dns;
    this.hosts = readHostsFile(hostsFile);
    this.naptrs = cache<NaptrRecord>(async (name) => ({ items: await dns.resolveNaptr(name), ttl: SERVICE_TTL }));
    this.srvs = cache<SrvRecord>(async (name) => ({ items: await dns.resolveSrv(name), ttl: SERVICE_TTL }));
    this.ipv4 = cache(async (name) => addressAnswer(await dns.resolve4(name, { ttl: true })));
    this.ipv6 = cache(async (name) => addressAnswer(await dns.resolve6(name, { ttl: true })));
  }

  naptr(name: string, done: Found<NaptrRecord>): void {
    if (this.localAddresses(name)) done([]);
    else this.naptrs.find(name, done);
  }

  srv(name: string, done: Found<SrvRecord>): void {
    if (this.localAddresses(name.replace(/^_sips?\._\w+\./, ''))) done([]);
    else this.srvs.find(name, done);
  }

  /** IPv4 first. */
  addresses(name: string, done: Found<string>): void {
    const local = this.localAddresses(name);
    if (local) {
      done(local);
      return;
    }
    const found: (readonly string[] | undefined)[] = [undefined, undefined];
    [this.ipv4, this.ipv6].forEach((cache, index) => {
      cache.find(name, (addresses) => {
        found[index] = addresses;
        if (found[0] && found[1]) done([...found[0], ...found[1]]);
      });
    });
  }

  close(): void {
    this.dns.cancel();
  }

  /** RFC 6761 6.3 and 6.4: `localhost` and `invalid` are never asked for. */
  private localAddresses(name: string): readonly string[] | undefined {
    const plain = name.toLowerCase().replace(/\.$/, '');
    if (/(?:^|\.)localhost$/.test(plain)) return ['127.0.0.1', '::1'];
    return /(?:^|\.)invalid$/.test(plain) ? [] : this.hosts.get(plain);
  }
}
