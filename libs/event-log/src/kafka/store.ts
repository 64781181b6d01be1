import { randomBytes } from 'node:crypto';
import type { BatchingOptions, BatchStore, EncodedRecord } from '../batching-log.js';
import { persist } from './client.js';
import { FaultReport } from './fault-report.js';
import type { Entry, Producer } from './producer.js';
import type { Spool } from './spool.js';

/** Milliseconds that a batch waits for Kafka before it is spooled: well under SIP's T1. */
export const PATIENCE: number = 300;
/** Milliseconds that a stopping process gives a spool that Kafka is taking. */
const LAST_DRAIN: number = 3000;

interface Waiter extends PromiseWithResolvers<undefined> {
  readonly id: number;
}

/** Stores a batch in Kafka, or in the spool while Kafka is slow or away. At most one send is ever in flight. */
export class KafkaStore implements BatchStore {
  private readonly origin: string = randomBytes(9).toString('base64url');
  private readonly closing: AbortController = new AbortController();
  private readonly report: FaultReport;
  /** A batch that went straight to Kafka, and may have been spooled since. True once it is acknowledged. */
  private flight: Promise<boolean> | undefined;
  private draining: Promise<void> | undefined;
  /** Kafka is quick, and the send in flight empties the spool. Were new batches spooled now, it would never be empty. */
  private catchingUp: boolean = false;
  private failing: boolean = false;
  private waiters: Waiter[] = [];

  constructor(
    private readonly producer: Pick<Producer, 'send'>,
    private readonly spool: Spool,
    private readonly options: BatchingOptions & { readonly disconnect: () => void },
  ) {
    this.report = new FaultReport(options.logger, 'Kafka is not taking events; they wait in the spool');
    this.drain();
  }

  get congested(): boolean {
    return this.spool.congested;
  }

  async write(batch: readonly EncodedRecord[]): Promise<void> {
    const entries = batch.map(({ epoch, serial, partition = null, servedUser, bytes }): Entry => {
      const value = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
      return { epoch, origin: this.origin, serial, partition, key: servedUser, value };
    });
    const worthTrying = !this.draining || this.catchingUp;
    if (worthTrying && (await this.within(PATIENCE, (deadline) => this.sendBefore(deadline, entries)))) return;
    this.catchingUp = false;
    this.spool.append(entries);
    this.drain();
  }

  /** Resolves once Kafka has all that is in the spool now. */
  published(): Promise<void> {
    if (this.spool.bytes === 0) return Promise.resolve();
    if (this.closing.signal.aborted) return Promise.reject(this.closing.signal.reason as Error);
    const waiter = { id: this.spool.lastId, ...Promise.withResolvers<undefined>() };
    this.waiters.push(waiter);
    return waiter.promise;
  }

  async close(): Promise<void> {
    if (!this.failing) await this.within(LAST_DRAIN, (deadline) => Promise.race([this.draining, deadline]));
    this.closing.abort(new Error('The event log was closed with records in its spool'));
    this.options.disconnect();
    await this.draining;
    for (const { reject } of this.waiters.splice(0)) reject(this.closing.signal.reason);
    const { bytes } = this.spool;
    if (bytes > 0)
      this.options.logger.warn({ bytes }, 'events stay in the spool until the next start on this data folder');
    this.spool.close();
  }

  private async within<Result>(delay: number, action: (deadline: Promise<false>) => Promise<Result>): Promise<Result> {
    const { promise, resolve } = Promise.withResolvers<false>();
    const timer = this.options.scheduler.after(delay, () => resolve(false));
    return action(promise).finally(() => timer.cancel());
  }

  private async sendBefore(deadline: Promise<false>, entries: readonly Entry[]): Promise<boolean> {
    if (this.catchingUp) await Promise.race([this.draining, deadline]);
    if (this.draining ?? this.flight) return false;
    this.flight = this.producer
      .send(entries)
      .then(
        () => true,
        () => false,
      )
      .finally(() => (this.flight = undefined));
    return Promise.race([this.flight, deadline]);
  }

  private drain(): void {
    if (this.draining || this.spool.bytes === 0) return;
    // It ends only by emptying the spool, or by `close`.
    this.draining = this.emptySpool().catch(() => undefined);
  }

  private async emptySpool(): Promise<void> {
    const { scheduler, logger } = this.options;
    const late = scheduler.after(PATIENCE, () => this.report.note(new Error('it is slow to answer')));
    let quick = false;
    const sendOldest = async (): Promise<void> => {
      const oldest = this.spool.oldest();
      const { id = 0 } = oldest.at(-1) ?? {};
      const began = scheduler.now();
      this.catchingUp = quick && id === this.spool.lastId;
      await this.producer.send(oldest);
      this.spool.remove(oldest);
      late.cancel();
      quick = scheduler.now() - began < PATIENCE / 2;
      this.failing = false;
      for (const waiter of this.waiters) if (waiter.id <= id) waiter.resolve(undefined);
      this.waiters = this.waiters.filter((waiter) => waiter.id > id);
    };
    const onFault = (error: unknown): void => {
      this.catchingUp = quick = false;
      this.failing = true;
      this.report.note(error);
    };
    try {
      await this.flight;
      while (this.spool.bytes > 0) await persist(sendOldest, this.closing.signal, onFault);
      if (this.report.clear()) logger.info('the spool is empty, and events go to Kafka again');
    } finally {
      late.cancel();
      this.catchingUp = false;
      this.draining = undefined;
    }
  }
}
