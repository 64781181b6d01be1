import { readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf } from '@sidetone/platform';

/** A file in which `up` tells others about the running stack. */
export const runFile = (dataDir: string, name: string): string => join(dataDir, 'run', name);

export const tokenFile = (dataDir: string): string => runFile(dataDir, 'admin-token');

/** Readable by its owner alone, and never seen half written. */
export function writeRunFile(path: string, line: string): void {
  writeFileSync(`${path}.new`, `${line}\n`, { mode: 0o600 });
  renameSync(`${path}.new`, path);
}

/** Undefined if it is missing, empty or another user's. */
export function readRunFile(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8').trim() || undefined;
  } catch (error) {
    if (/^(ENOENT|ENOTDIR|EACCES)$/.test(codeOf(error) ?? '')) return undefined;
    throw error;
  }
}
