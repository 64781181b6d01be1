import { join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import { packageRoot } from '@sidetone/platform';
import { Program } from '../support/program.js';

/** The rules that `code` would break as the content of `file`. */
async function brokenBy(file: string, code: string) {
  const eslint = join(packageRoot, 'node_modules/eslint/bin/eslint.js');
  const args = [eslint, '--format', 'json', '--stdin', '--stdin-filename', file];
  const lint = new Program(process.execPath, args, { cwd: packageRoot, stdio: 'pipe' });
  lint.child.stdin!.end(code);
  const { stdout, stderr } = await lint.ended;
  if (!stdout) throw new Error(stderr);
  return JSON.parse(stdout)[0].messages.map(({ line, ruleId }: Record<string, string>) => `${line} ${ruleId}`);
}

describe('the lint rules catch a planted violation', () => {
  it('in a pure library', async () => {
    const code = [
      "export * from '@sidetone/http-stream';",
      "export * from '@sidetone/platform';",
      "export * from 'node:net';",
      "export * from '@nestjs/common';",
      'export const time: number = Date.now();',
      'export const chance: number = Math.random();',
      'export const bytes: Uint8Array = Buffer.alloc(1);',
    ];
    expect(await brokenBy('libs/sdp/src/index.ts', code.join('\n'))).toEqual([
      '2 @nx/enforce-module-boundaries',
      '3 no-restricted-imports',
      '4 no-restricted-imports',
      '5 no-restricted-globals',
      '6 no-restricted-properties',
      '7 no-restricted-globals',
    ]);
  });

  it('in an app that imports another, which only the command may', async () => {
    const code = "export { runMf } from '@sidetone/mf';";
    expect(await brokenBy('apps/dcsf/src/index.ts', code)).toEqual(['1 @nx/enforce-module-boundaries']);
    expect(await brokenBy('apps/cli/src/services.ts', code)).toEqual([]);
  });
});
