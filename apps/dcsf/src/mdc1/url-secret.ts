import { randomBytes, randomUUID } from 'node:crypto';
import { existsSync, linkSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf, UserError } from '@sidetone/platform';

const MIN_LENGTH: number = 32;

/** The secret in the data folder, made on first use. Processes that start together get the same one. */
export function keptSecret(dataDir: string): string {
  const file = join(dataDir, 'dcsf-url-secret');
  if (!existsSync(file)) {
    const draft = `${file}.${randomUUID()}`;
    writeFileSync(draft, `${randomBytes(32).toString('hex')}\n`, { mode: 0o600, flush: true });
    try {
      linkSync(draft, file);
    } catch (error) {
      if (codeOf(error) !== 'EEXIST')
        throw new UserError(`Cannot create ${file}; set dcsf.urlSecret.`, { cause: error });
    } finally {
      rmSync(draft);
    }
  }
  const secret = readFileSync(file, 'utf8').trim();
  if (secret.length < MIN_LENGTH) throw new UserError(`${file} is damaged. Delete it, and a new secret is made.`);
  return secret;
}
