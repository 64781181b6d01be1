import type { Found, NaptrRecord, Resolver, SrvRecord } from '../next-hop.js';

export interface Zone {
  readonly naptr?: Readonly<Record<string, readonly NaptrRecord[]>>;
  readonly srv?: Readonly<Record<string, readonly SrvRecord[]>>;
  readonly addresses?: Readonly<Record<string, readonly string[]>>;
}

/** Answers at once, from fixed records. */
export function staticResolver(zone: Zone): Resolver {
  const from =
    <Item>(records: Readonly<Record<string, readonly Item[]>> = {}) =>
    (name: string, done: Found<Item>): void => {
      done(Object.hasOwn(records, name) ? (records[name] ?? []) : []);
    };
  return { naptr: from(zone.naptr), srv: from(zone.srv), addresses: from(zone.addresses) };
}
