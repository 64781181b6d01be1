import { BinaryWriter } from '@bufbuild/protobuf/wire';
import { EventRecord } from '@sidetone/contracts';
import { messageOf, type Logger } from '@sidetone/platform';
import type { Scheduler, Timer } from '@sidetone/timers';
import type { EventLog } from './event-log.js';

/** Milliseconds that a record lingers for company, when someone waits for it and when nobody does. */
export const AWAITED_LINGER: number = 2;
export const IDLE_LINGER: number = 50;
export const RETRY_DELAY: number = 250;
/** The log is congested from a quarter of this on. */
export const MAX_QUEUED_BYTES: number = 64 * 1024 * 1024;
/** With its key, a record must fit the 1 MiB that a Kafka broker takes by default. */
export const MAX_RECORD_BYTES: number = 960 * 1024;
const FULL_BATCH_BYTES: number = 256 * 1024;

export interface EncodedRecord extends Pick<EventRecord, 'callKey' | 'servedUser' | 'lookupKeys' | 'epoch'> {
  /** Counts what this log was given, from 1. A record keeps it when it is tried again. */
  readonly serial: number;
  /** Undefined leaves the choice to the served user. */
  readonly partition: number | undefined;
  readonly bytes: Uint8Array;
}

/** What an adapter supplies. It is given one batch at a time, and stores it whole or throws. */
export interface BatchStore {
  /** It is running out of room. */
  readonly congested?: boolean;
  write(batch: readonly EncodedRecord[]): void | Promise<void>;
  close(): void | Promise<void>;
}

export interface BatchingOptions {
  readonly scheduler: Scheduler;
  readonly logger: Logger;
  readonly maxQueuedBytes?: number;
}

interface Queued extends EncodedRecord {
  readonly onStored: (() => void) | undefined;
  flushes?: PromiseWithResolvers<undefined>;
}

/** The queue, ordering and retries that every adapter needs. */
export class BatchingLog implements EventLog {
  failure: string | undefined;
  queuedBytes: number = 0;
  private readonly queue: Queued[] = [];
  private readonly maxQueuedBytes: number;
  private encoder: BinaryWriter = new BinaryWriter();
  private appended: number = 0;
  private timer: Timer | undefined;
  /** The delay that `timer` was set with. */
  private linger: number = Infinity;
  private writing: Promise<void> | undefined;
  private closing: Promise<void> | undefined;

  constructor(
    private readonly store: BatchStore,
    private readonly options: BatchingOptions,
  ) {
    this.maxQueuedBytes = options.maxQueuedBytes ?? MAX_QUEUED_BYTES;
  }

  get congested(): boolean {
    return this.queueCongested || (this.store.congested ?? false);
  }

  get queueCongested(): boolean {
    return this.queuedBytes >= this.maxQueuedBytes / 4;
  }

  append(record: EventRecord, onStored?: () => void, partition?: number): boolean {
    if (this.closing || this.queuedBytes >= this.maxQueuedBytes) return false;
    const bytes = this.encode(record);
    const { callKey, servedUser, lookupKeys, epoch } = record;
    if (bytes.length + Buffer.byteLength(servedUser) > MAX_RECORD_BYTES) {
      this.options.logger.error({ callKey, bytes: bytes.length }, 'a record is too large for the event log');
      return false;
    }
    this.queue.push({ callKey, servedUser, lookupKeys, epoch, serial: ++this.appended, partition, bytes, onStored });
    this.queuedBytes += bytes.length;
    this.hasten(onStored || this.queuedBytes >= FULL_BATCH_BYTES ? AWAITED_LINGER : IDLE_LINGER);
    return true;
  }

  flush(): Promise<void> {
    const last = this.queue.at(-1);
    if (!last) return Promise.resolve();
    this.hasten(0);
    return (last.flushes ??= Promise.withResolvers()).promise;
  }

  close(): Promise<void> {
    return (this.closing ??= this.finish());
  }

  private encode(record: EventRecord): Uint8Array {
    try {
      return EventRecord.encode(record, this.encoder).finish();
    } catch (error) {
      // It holds half a record.
      this.encoder = new BinaryWriter();
      throw error;
    }
  }

  private hasten(linger: number): void {
    if (linger < this.linger && this.failure === undefined) this.writeAfter(linger);
  }

  private writeAfter(delay: number): void {
    this.timer?.cancel();
    this.linger = delay;
    this.timer = this.options.scheduler.after(delay, () => void this.write());
  }

  /** One write is in flight at a time, since overlapping ones could overtake each other. */
  private write(): Promise<void> {
    this.timer?.cancel();
    this.linger = 0;
    return (this.writing ??= this.writeBatch().then(() => {
      this.writing = undefined;
      this.linger = Infinity;
      if (this.queue.length > 0) this.writeAfter(this.failure === undefined ? 0 : RETRY_DELAY);
    }));
  }

  private async writeBatch(): Promise<void> {
    const { logger } = this.options;
    const batch: Queued[] = [];
    let bytes = 0;
    for (const record of this.queue) {
      batch.push(record);
      bytes += record.bytes.length;
      if (bytes >= FULL_BATCH_BYTES) break;
    }
    try {
      await this.store.write(batch);
    } catch (err) {
      if (this.failure === undefined) logger.error({ err }, 'events cannot be stored; they wait in memory');
      this.failure = `events cannot be stored: ${messageOf(err)}`;
      return;
    }
    if (this.failure !== undefined) logger.info('events are stored again');
    this.failure = undefined;
    this.queue.splice(0, batch.length);
    this.queuedBytes -= bytes;
    for (const { onStored, flushes } of batch) {
      try {
        onStored?.();
      } catch (err) {
        logger.error({ err }, 'an action that awaited a stored record failed');
      }
      flushes?.resolve(undefined);
    }
  }

  private async finish(): Promise<void> {
    await this.writing;
    while (this.queue.length > 0) {
      await this.write();
      if (this.failure !== undefined) break;
    }
    this.timer?.cancel();
    const lost = this.queue.splice(0);
    this.queuedBytes = 0;
    const loss = new Error(`${lost.length} records were lost, since ${this.failure ?? ''}`);
    for (const { flushes } of lost) flushes?.reject(loss);
    await this.store.close();
    if (lost.length > 0) throw loss;
  }
}
