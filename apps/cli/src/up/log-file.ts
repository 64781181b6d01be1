import { closeSync, fstatSync, mkdirSync, openSync, renameSync, writeSync } from 'node:fs';
import { dirname } from 'node:path';
import { messageOf } from '@sidetone/platform';

export const MAX_LOG_BYTES: number = 16 * 1024 * 1024;
const NEWLINE: number = 0x0a;

/** Appends to a file. When it is full, it becomes `<path>.1` at the end of a line, in place of the one before. */
export class LogFile {
  private descriptor: number | undefined;
  private size: number = 0;
  private failing: boolean = false;

  constructor(
    readonly path: string,
    private readonly warn: (message: string) => void,
    private readonly maxBytes: number = MAX_LOG_BYTES,
  ) {}

  /** Never throws: a full disk must not take the services down with their supervisor. */
  write(chunk: Buffer): void {
    try {
      const lineEnd = chunk.lastIndexOf(NEWLINE) + 1 || chunk.length;
      this.append(chunk.subarray(0, lineEnd));
      if (this.size >= this.maxBytes) {
        this.close();
        renameSync(this.path, `${this.path}.1`);
      }
      this.append(chunk.subarray(lineEnd));
      this.failing = false;
    } catch (error) {
      if (!this.failing) this.warn(`Cannot write ${this.path}: ${messageOf(error)}`);
      this.failing = true;
    }
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
  }

  private append(bytes: Buffer): void {
    if (this.descriptor === undefined) {
      mkdirSync(dirname(this.path), { recursive: true, mode: 0o700 });
      this.descriptor = openSync(this.path, 'a');
      this.size = fstatSync(this.descriptor).size;
    }
    if (bytes.length > 0) this.size += writeSync(this.descriptor, bytes);
  }
}
