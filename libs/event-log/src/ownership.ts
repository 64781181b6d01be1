// How the TAS's records are split into partitions, and who may write each.
import type { EventRecord } from '@sidetone/contracts';

export interface PlacedRecord {
  readonly record: EventRecord;
  /** Its place in its partition. Places never fall, and neighbours may share one. */
  readonly place: number;
}

/** One partition, as held by one owner in one epoch. */
export interface OwnedPartition {
  /**
   * All that was stored from the last checkpoint until this owner took over: in order, once each, and without the
   * records that a stale owner wrote after it had been replaced.
   */
  history(): AsyncIterable<readonly PlacedRecord[]>;
  /** As `EventLog.append`. It stamps the epoch. */
  append(record: EventRecord, onStored?: () => void): boolean;
  /** A checkpoint here would keep every record that is appended from now on. */
  readonly place: number;
  /** Lets later owners start reading at this place. It may take effect late, or not at all. */
  checkpoint(place: number): void;
  /** Resolves once another owner could read all that was appended so far. A spool does not count. */
  publish(): Promise<void>;
}

/** Another owner has written to the partition in a later epoch. */
export class StaleEpochError extends Error {}

export interface Assignment {
  /** The addresses of all members, draining ones included. */
  readonly members: readonly string[];
  /** By partition. An epoch stays the same for as long as one process owns the partition without a break. */
  readonly owners: readonly { readonly address: string; readonly epoch: number }[];
}

export interface MemberListener {
  onAssignment(assignment: Assignment): void;
  /** The group has dropped this member, so others may own its partitions by now. It rejoins by itself. */
  onExpelled(): void;
}

export interface Membership {
  /** Until this time of the scheduler, the group cannot have dropped this member for silence. */
  readonly confirmedUntil: number;
  /** Asks the group to give this member's partitions to others. It keeps them only if there is no one else. */
  drain(): void;
  leave(): Promise<void>;
}

export interface Partitions {
  readonly count: number;
  partitionOf(servedUser: string): number;
  /** `address` is where other members reach this one. With SQLite, the one member owns the one partition for ever. */
  join(address: string, listener: MemberListener): Membership;
  /**
   * Fences off earlier epochs. It keeps trying while the log cannot be reached, until `signal` aborts. With a
   * `StaleEpochError` the member rejoins by itself, and another assignment follows.
   */
  take(partition: number, epoch: number, signal: AbortSignal): Promise<OwnedPartition>;
}
