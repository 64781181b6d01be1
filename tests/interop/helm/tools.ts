import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '@sidetone/platform';
import { Program, type Outcome } from '../../support/program.js';

const INSTALLER = 'tools/helm-and-validators.sh';
const home = execFileSync(join(packageRoot, INSTALLER), ['--where'], { encoding: 'utf8' }).trim();

/** A path among the installed tools, such as `bin/helm`. */
export function tool(path: string): string {
  if (!existsSync(join(home, 'complete'))) throw new Error(`helm and the validators are missing. Run ${INSTALLER}`);
  return join(home, path);
}

/** Standard output, of a program that must succeed. */
export async function outputOf(ended: Promise<Outcome>): Promise<string> {
  const { code, stdout, stderr } = await ended;
  if (code !== 0) throw new Error(`It ended with ${code}:\n${stdout}${stderr}`);
  return stdout;
}

/** Runs helm without the user's configuration, so that it knows no cluster unless `args` name one. */
export function helm(...args: string[]): Promise<Outcome> {
  const env = { HOME: tool('empty-home'), KUBECONFIG: '/dev/null' };
  return new Program(tool('bin/helm'), args, { env }).ended;
}
