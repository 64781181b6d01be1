import type { ChangeFeed } from '@sidetone/platform';
import { type EntityManager, In } from 'typeorm';
import { inBatches } from '../in-batches.js';
import type { SubscriberChange } from '../storage/change.js';
import { AliasRow, SubscriberRow } from '../storage/rows.js';
import { identitiesOf, type Subscriber } from '../subscriber.js';
import type { SubscriberCache } from './subscriber-cache.js';

export interface Conflict {
  /** Into the list that was put. */
  readonly index: number;
  readonly field: 'identity' | 'aliases';
  readonly reason: string;
}

export type PutResult = { readonly created: number } | { readonly conflicts: readonly Conflict[] };

/** Changes the provisioned subscribers. Its checks are made in the transaction, so they hold across pods. */
export class Subscribers {
  constructor(
    private readonly feed: ChangeFeed<SubscriberChange>,
    private readonly cache: SubscriberCache,
  ) {}

  /** Creates or replaces all of them, or none. */
  put(subscribers: readonly Subscriber[]): Promise<PutResult> {
    return this.feed.write<PutResult>(async (manager) => {
      const conflicts = await this.conflictsOf(subscribers);
      if (conflicts.length > 0) return { result: { conflicts } };
      await write(manager, subscribers);
      const created = subscribers.filter(({ identity }) => !this.cache.primary(identity)).length;
      return { result: { created }, change: { subscribers } };
    });
  }

  /** Gives the subscriber who had the identity, and who was deleted only if it is the primary one. */
  delete(identity: string): Promise<Subscriber | undefined> {
    return this.feed.write(async (manager) => {
      const result = this.cache.find(identity);
      if (result?.identity !== identity) return { result };
      await manager.delete(SubscriberRow, { identity });
      return { result, change: { deleted: identity } };
    });
  }

  /** Judged by the outcome, so one request may move an alias between subscribers. */
  private async conflictsOf(subscribers: readonly Subscriber[]): Promise<Conflict[]> {
    const replaced = new Set(subscribers.map(({ identity }) => identity));
    const claims = new Map<string, Subscriber>();
    const conflicts: Conflict[] = [];
    const check = (subscriber: Subscriber, index: number): void => {
      for (const identity of identitiesOf(subscriber)) {
        const key = this.cache.keyOf(identity);
        const stored = this.cache.find(identity);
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
