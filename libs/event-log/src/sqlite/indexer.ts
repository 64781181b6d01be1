import type { EventRecord } from '@sidetone/contracts';
import type { Database, Statement } from 'better-sqlite3';
import { UNINDEXED_BATCHES, unpackBatch, type BatchRow } from './format.js';

export const LOOKUPS_PER_SEGMENT: number = 8192;

interface Unindexed {
  readonly batches: number[];
  readonly lookupKeys: string[];
}

/** Remembers which calls the newest batches hold, and writes that down in one transaction. */
export class Indexer {
  private readonly calls: Map<string, Unindexed> = new Map();
  private readonly insertCall: Statement;
  private readonly insertLookup: Statement;
  private readonly lookupCount: Statement<[], number>;
  private readonly advance: Statement;
  private lastBatch: number = 0;

  /** Takes up what a killed process had stored and not yet indexed. */
  constructor(private readonly database: Database) {
    this.insertCall = database.prepare('INSERT INTO calls VALUES (?, ?, ?)');
    this.insertLookup = database.prepare('INSERT OR IGNORE INTO lookups VALUES (?, ?, ?)');
    this.lookupCount = database.prepare<[], number>('SELECT lookup_count FROM progress').pluck();
    this.advance = database.prepare('UPDATE progress SET indexed_batch = ?, lookup_count = ?');
    for (const { id, records } of database.prepare<[], BatchRow>(UNINDEXED_BATCHES).iterate()) {
      this.note(id, unpackBatch(records));
    }
  }

  note(batch: number, records: readonly Pick<EventRecord, 'callKey' | 'lookupKeys'>[]): void {
    this.lastBatch = batch;
    for (const { callKey, lookupKeys } of records) {
      let call = this.calls.get(callKey);
      if (!call) this.calls.set(callKey, (call = { batches: [], lookupKeys: [] }));
      if (call.batches.at(-1) !== batch) call.batches.push(batch);
      for (const key of lookupKeys) call.lookupKeys.push(key);
    }
  }

  commit(): void {
    if (this.calls.size === 0) return;
    this.database.transaction(() => {
      let count = this.lookupCount.get() ?? 0;
      for (const [callKey, { batches, lookupKeys }] of this.calls) {
        this.insertCall.run(callKey, batches[0], JSON.stringify(batches));
        for (const key of lookupKeys) this.insertLookup.run(Math.floor(count++ / LOOKUPS_PER_SEGMENT), key, callKey);
      }
      this.advance.run(this.lastBatch, count);
    })();
    this.calls.clear();
  }
}
