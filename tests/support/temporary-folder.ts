import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from '@jest/globals';

/** Call it at the top of a test file. It gives a function that makes empty folders, which go after the last test. */
export function temporaryFolders(): () => string {
  const root = mkdtempSync(join(tmpdir(), 'sidetone-'));
  afterAll(() => rmSync(root, { recursive: true, force: true }));
  return () => mkdtempSync(join(root, 'test-'));
}
