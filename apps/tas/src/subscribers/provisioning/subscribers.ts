import type { Database } from '@sidetone/platform';
import { Mutex } from 'async-mutex';
import { type EntityManager, In, MoreThan } from 'typeorm';
import { identityKey } from '../identity-key.js';
import { inBatches } from '../in-batches.js';
import { AliasRow, SubscriberRow } from '../storage/rows.js';
import { identitiesOf, type Subscriber } from '../subscriber.js';

export interface Conflict {
  /** Into the list that was put. */
  readonly index: number;
  readonly field: 'identity' | 'aliases';
  readonly reason: string;
}

export type PutResult = { readonly created: number } | { readonly conflicts: readonly Conflict[] };

/** The provisioned subscribers. Every change is stored, and then shows in memory all at once. */
export class Subscribers {
  private readonly byKey: Map<string, Subscriber> = new Map();
  private readonly writing: Mutex = new Mutex();

  constructor(
    private readonly database: Database,
    private readonly homeDomain: string,
  ) {}

  async load(): Promise<void> {
    const rows = await this.database.run((manager) => manager.find(SubscriberRow));
    const aliasRows = await this.database.run((manager) => manager.find(AliasRow, { order: { position: 'ASC' } }));
    const aliasesOf = Map.groupBy(aliasRows, (row) => row.subscriber);
    for (const { identity, dataChannelAllowed: allowed, standaloneAllowed: standalone } of rows) {
      const aliases = aliasesOf.get(identity)?.map((row) => row.alias) ?? [];
      this.remember({ identity, aliases, dataChannel: { allowed, standalone } });
    }
  }

  /** By the primary identity or an alias, in normal form. */
  find(identity: string): Subscriber | undefined {
    return this.byKey.get(identityKey(identity, this.homeDomain));
  }

  /** In order of identity. */
  async page(after: string, limit: number): Promise<Subscriber[]> {
    const rows = await this.database.run((manager) =>
      manager.find(SubscriberRow, { where: { identity: MoreThan(after) }, order: { identity: 'ASC' }, take: limit }),
    );
    return rows.flatMap((row) => this.find(row.identity) ?? []);
  }

  /** Creates or replaces all of them, or none. */
  put(subscribers: readonly Subscriber[]): Promise<PutResult> {
    return this.writing.runExclusive(async () => {
      const conflicts = await this.conflictsOf(subscribers);
      if (conflicts.length > 0) return { conflicts };
      await this.database.transaction((manager) => write(manager, subscribers));
      const replaced = subscribers.flatMap(({ identity }) => this.primary(identity) ?? []);
      for (const subscriber of replaced) this.forget(subscriber);
      for (const subscriber of subscribers) this.remember(subscriber);
      return { created: subscribers.length - replaced.length };
    });
  }

  delete(identity: string): Promise<void> {
    return this.writing.runExclusive(async () => {
      await this.database.run((manager) => manager.delete(SubscriberRow, { identity }));
      const subscriber = this.primary(identity);
      if (subscriber) this.forget(subscriber);
    });
  }

  private primary(identity: string): Subscriber | undefined {
    const subscriber = this.find(identity);
    return subscriber?.identity === identity ? subscriber : undefined;
  }

  private remember(subscriber: Subscriber): void {
    for (const identity of identitiesOf(subscriber)) this.byKey.set(identityKey(identity, this.homeDomain), subscriber);
  }

  private forget(subscriber: Subscriber): void {
    for (const identity of identitiesOf(subscriber)) this.byKey.delete(identityKey(identity, this.homeDomain));
  }

  /** Judged by the outcome, so one request may move an alias between subscribers. */
  private async conflictsOf(subscribers: readonly Subscriber[]): Promise<Conflict[]> {
    const replaced = new Set(subscribers.map(({ identity }) => identity));
    const claims = new Map<string, Subscriber>();
    const conflicts: Conflict[] = [];
    const check = (subscriber: Subscriber, index: number): void => {
      for (const identity of identitiesOf(subscriber)) {
        const key = identityKey(identity, this.homeDomain);
        const stored = this.byKey.get(key);
        const owner = claims.get(key) ?? (stored && !replaced.has(stored.identity) ? stored : subscriber);
        claims.set(key, owner);
        if (owner === subscriber) continue;
        const twice = owner.identity === subscriber.identity;
        const reason = `${identity} ${twice ? 'is listed twice' : `already belongs to ${owner.identity}`}`;
        conflicts.push({ index, field: identity === subscriber.identity ? 'identity' : 'aliases', reason });
        if (twice) return;
      }
    };
    await inBatches(subscribers, (batch, offset) => batch.forEach((subscriber, at) => check(subscriber, offset + at)));
    return conflicts;
  }
}

async function write(manager: EntityManager, subscribers: readonly Subscriber[]): Promise<void> {
  const aliases: AliasRow[] = [];
  await inBatches(subscribers, async (batch) => {
    const rows = batch.map(({ identity, dataChannel }) => ({
      identity,
      dataChannelAllowed: dataChannel.allowed,
      standaloneAllowed: dataChannel.standalone,
    }));
    await manager.upsert(SubscriberRow, rows, ['identity']);
    await manager.delete(AliasRow, { subscriber: In(rows.map((row) => row.identity)) });
    for (const { identity: subscriber, aliases: names } of batch) {
      aliases.push(...names.map((alias, position) => ({ alias, subscriber, position })));
    }
  });
  await inBatches(aliases, (batch) => manager.insert(AliasRow, batch));
}
