import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate, setTimeout } from 'node:timers/promises';
import type { EventRecord } from '@sidetone/contracts';
import { UserError } from '@sidetone/platform';
import { AFTER_EVERY_KEY, inTimeOrder, WRITERS } from '../call-order.js';
import type { EventReader, FollowedRecords, FollowOptions, Writer } from '../event-log.js';
import { EventFile } from './event-file.js';
import { eventFile } from './format.js';

const POLL_INTERVAL: number = 50;

const distinctSorted = (keys: readonly string[][]): string[] => [...new Set(keys.flat())].sort();

class SqliteReader implements EventReader {
  private readonly files: Map<Writer, EventFile> = new Map();
  private closed: boolean = false;

  constructor(private readonly dataDir: string) {}

  async recordsOf(callKey: string): Promise<EventRecord[]> {
    return inTimeOrder(await this.fromEach((file) => file.recordsOf(callKey)));
  }

  async findCalls(lookupKey: string): Promise<string[]> {
    return distinctSorted(await this.fromEach((file) => file.findCalls(lookupKey)));
  }

  async recentCalls(limit: number, before: string = AFTER_EVERY_KEY): Promise<string[]> {
    const keys = distinctSorted(await this.fromEach((file) => file.callsBefore(before, limit)));
    return keys.reverse().slice(0, limit);
  }

  /** A position is the last batch read from each file, as in `tas=12&mf=3`. */
  async *follow({ from, writers = WRITERS, signal }: FollowOptions = {}): AsyncGenerator<FollowedRecords> {
    if (from && !/^\w+=\d+(&\w+=\d+)*$/.test(from)) throw new RangeError(`"${from}" is not a position in this log`);
    const position = new URLSearchParams(from);
    while (!signal?.aborted && !this.closed) {
      let caughtUp = true;
      for (const writer of writers) {
        const read = this.fileOf(writer)?.readAfter(Number(position.get(writer)));
        if (!read?.records.length) continue;
        caughtUp = false;
        position.set(writer, String(read.last));
        yield { records: read.records, position: position.toString() };
      }
      if (caughtUp && !signal) return;
      await (caughtUp ? setTimeout(POLL_INTERVAL) : setImmediate());
    }
  }

  close(): Promise<void> {
    this.closed = true;
    for (const file of this.files.values()) file.close();
    this.files.clear();
    return Promise.resolve();
  }

  private fromEach<Result>(read: (file: EventFile) => Result): Promise<Result[]> {
    return Promise.resolve().then(() => WRITERS.flatMap((writer) => this.fileOf(writer) ?? []).map(read));
  }

  /** A service may create its file after the reader was opened. */
  private fileOf(writer: Writer): EventFile | undefined {
    if (this.closed) return undefined;
    const file = this.files.get(writer) ?? EventFile.open(eventFile(this.dataDir, writer));
    if (file) this.files.set(writer, file);
    return file;
  }
}

export function openSqliteReader(dataDir: string): EventReader {
  if (existsSync(join(dataDir, 'events'))) return new SqliteReader(dataDir);
  throw new UserError(`There is no event log in ${dataDir}. Name the data folder of the services with --data.`);
}
