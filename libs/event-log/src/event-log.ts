import type { EventRecord } from '@sidetone/contracts';

/** The services that write events. */
export type Writer = 'tas' | 'dcsf' | 'mf';

/** One service's end of the log. Records are stored once each, in the order appended. */
export interface EventLog {
  /**
   * Queues a record. `onStored` runs, never from inside `append` and in the order of appending, once the record would
   * survive the death of this process. Returns false, and never calls back, if the queue is full, the record is too
   * large or the log is closed.
   */
  append(record: EventRecord, onStored?: () => void): boolean;
  /** The queue is filling: take on no new calls, so that there is room for those in progress. */
  readonly congested: boolean;
  /** Why records cannot be stored at present. They stay queued and are tried again. */
  readonly failure: string | undefined;
  readonly queuedBytes: number;
  /** Resolves once all that was appended so far is stored, and rejects if the log closes first. */
  flush(): Promise<void>;
  /** Makes a last attempt to store the queue, and rejects if records were lost. */
  close(): Promise<void>;
}

/** A place in the log, to be kept and handed back to the same adapter. */
export type Position = string;

export interface FollowOptions {
  /** The beginning by default. */
  readonly from?: Position;
  /** All three by default. */
  readonly writers?: readonly Writer[];
  /** With a signal, it waits for new records until aborted. Without, it ends when it has caught up. */
  readonly signal?: AbortSignal;
}

export interface FollowedRecords {
  readonly records: readonly EventRecord[];
  /** Following from here gives the records after these. */
  readonly position: Position;
}

/** Reads what all three services stored, whether or not they are running. */
export interface EventReader {
  /** In time order. One service's records keep their order even if its clock went back. */
  recordsOf(callKey: string): Promise<EventRecord[]>;
  /** The calls that named this Call-ID or icid-value among their lookup keys, oldest first. */
  findCalls(lookupKey: string): Promise<string[]>;
  /** Call keys, newest first. Pass the last of one page as `before` to get the next. */
  recentCalls(limit: number, before?: string): Promise<string[]>;
  /** A served user's records come in the order that a service stored them. There is no order between services. */
  follow(options?: FollowOptions): AsyncIterable<FollowedRecords>;
  close(): Promise<void>;
}
