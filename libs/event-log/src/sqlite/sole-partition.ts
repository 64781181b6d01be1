import { setImmediate } from 'node:timers/promises';
import type { Logger } from '@sidetone/platform';
import type { Database, Statement } from 'better-sqlite3';
import type { EventLog } from '../event-log.js';
import { StaleEpochError } from '../ownership.js';
import type { MemberListener, Membership, OwnedPartition, Partitions, PlacedRecord } from '../ownership.js';
import { OWNERSHIP_SCHEMA, unpackBatch, type BatchRow } from './format.js';

const BATCHES_PER_STEP: number = 64;

/** The file's lock makes this process the only owner. Each opening is an epoch, and a place is a batch. */
export class SolePartition implements Partitions {
  readonly count: number = 1;
  private readonly epoch: number;
  private readonly nextBatch: Statement<[], number>;

  constructor(
    private readonly database: Database,
    private readonly log: EventLog,
    private readonly logger: Logger,
  ) {
    database.exec(OWNERSHIP_SCHEMA);
    this.epoch = this.numberOf('UPDATE ownership SET epoch = epoch + 1 RETURNING epoch');
    this.nextBatch = database.prepare<[], number>('SELECT coalesce(max(id), 0) + 1 FROM batches').pluck();
  }

  partitionOf(): number {
    return 0;
  }

  join(address: string, listener: MemberListener): Membership {
    queueMicrotask(() => listener.onAssignment({ members: [address], owners: [{ address, epoch: this.epoch }] }));
    return { confirmedUntil: Infinity, drain: () => undefined, leave: () => Promise.resolve() };
  }

  async take(_partition: number, epoch: number, signal: AbortSignal): Promise<OwnedPartition> {
    signal.throwIfAborted();
    if (epoch < this.epoch) throw new StaleEpochError(`Epoch ${epoch} has been replaced by ${this.epoch}`);
    await this.log.flush();
    const from = this.numberOf('SELECT checkpoint_batch FROM ownership');
    const end = this.nextBatch.get() ?? 0;
    const place = (): number => (this.database.open ? this.nextBatch.get() : undefined) ?? end;
    return {
      history: () => this.read(from, end),
      append: (record, onStored) => this.log.append({ ...record, epoch }, onStored),
      get place(): number {
        return place();
      },
      checkpoint: (batch) => void this.checkpoint(batch),
      publish: () => this.log.flush(),
    };
  }

  private async *read(from: number, end: number): AsyncGenerator<PlacedRecord[]> {
    const step = this.database.prepare<[number, number], BatchRow>(
      `SELECT id, records FROM batches WHERE id >= ? AND id < ? ORDER BY id LIMIT ${BATCHES_PER_STEP}`,
    );
    for (let rows = step.all(from, end); rows.length > 0; rows = step.all((rows.at(-1)?.id ?? end) + 1, end)) {
      yield rows.flatMap(({ id, records }) => unpackBatch(records).map((record) => ({ record, place: id })));
      await setImmediate();
    }
  }

  /** It waits for the queue, which may hold the snapshots that make the earlier records needless. */
  private async checkpoint(batch: number): Promise<void> {
    try {
      await this.log.flush();
      this.database.prepare('UPDATE ownership SET checkpoint_batch = max(checkpoint_batch, ?)').run(batch);
    } catch (err) {
      this.logger.warn({ err }, 'a checkpoint was not stored, so the next start will read more of the event log');
    }
  }

  private numberOf(query: string): number {
    return this.database.prepare<[], number>(query).pluck().get() ?? 0;
  }
}
