import { join, resolve } from 'node:path';
import { packageRoot, type Settings } from '@sidetone/platform';

export const shellWord = (text: string): string =>
  /^[\w./:%+-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;

/** A clone and a local install do not put the command on the PATH. */
function launcher(): string {
  if (resolve(packageRoot) === process.cwd()) return 'bin/sidetone';
  return resolve(packageRoot) === join(process.cwd(), 'node_modules', 'sidetone') ? 'npx sidetone' : 'sidetone';
}

/** A command for the user to paste, which reaches the same stack as this one. */
export function commandLine({ dataDir, portOffset }: Settings, ...words: string[]): string {
  const data = dataDir === resolve('data') ? [] : ['--data', dataDir];
  const offset = portOffset === 0 ? [] : ['--port-offset', String(portOffset)];
  return [launcher(), ...[...words, ...data, ...offset].map(shellWord)].join(' ');
}
