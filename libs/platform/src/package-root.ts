import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

function rootAbove(folder: string): string {
  if (existsSync(join(folder, 'bin', 'sidetone'))) return folder;
  if (dirname(folder) === folder) throw new Error('This file is not inside the sidetone package');
  return rootAbove(dirname(folder));
}

/** The folder that holds `bin/` and `examples/`, in a checkout and in an installed package alike. */
export const packageRoot: string = rootAbove(dirname(fileURLToPath(import.meta.url)));
