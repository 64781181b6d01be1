import { mkdirSync } from 'node:fs';
import { dirname } from 'node:path';
import Sqlite from 'better-sqlite3';
import { codeOf, messageOf, UserError } from './user-error.js';

export interface FileLock {
  release(): void;
}

/**
 * Undefined if another still holds the lock after `patience` milliseconds, for which this blocks.
 * SQLite lends us the kernel's file lock, which ends with its process.
 */
export function tryLock(path: string, patience: number = 0): FileLock | undefined {
  let file: Sqlite.Database | undefined;
  try {
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    file = new Sqlite(path, { timeout: patience });
    file.exec('PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE');
  } catch (error) {
    file?.close();
    if (codeOf(error) === 'SQLITE_BUSY') return undefined;
    throw new UserError(`Cannot write ${path}: ${messageOf(error)}. Choose a writable folder with --data.`);
  }
  return { release: () => void file.close() };
}
