import { readdirSync, readFileSync } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { packageRoot } from '@sidetone/platform';
import { zipSync } from 'fflate';

const EXAMPLES: readonly string[] = ['bootstrap', 'menu', 'poll', 'whiteboard'];

/** A zip holds local time, so this gives the same bytes in every time zone. */
const FIXED_TIME: Date = new Date(2026, 0, 1, 12);

function zipOf(folder: string): Buffer {
  const files = readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile() && !entry.name.startsWith('.'))
    .map((entry) => join(entry.parentPath, entry.name))
    .sort()
    .map((path): [string, Buffer] => [relative(folder, path).replaceAll(sep, '/'), readFileSync(path)]);
  return Buffer.from(zipSync(Object.fromEntries(files), { mtime: FIXED_TIME, level: 9 }));
}

/** The bootstrap application and the examples. The same sources always give the same bytes. */
export function examplePackages(): Buffer[] {
  return EXAMPLES.map((name) => zipOf(join(packageRoot, 'examples', 'applications', name)));
}
