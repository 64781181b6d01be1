import { join } from 'node:path';
import { packageRoot } from '@sidetone/platform';
import { Program } from '../../support/program.js';
import { outputOf, tool } from './tools.js';

export const COMPOSE_SECRETS = { POSTGRES_PASSWORD: 'for-postgres', ADMIN_TOKEN: 'for-admin', SIP_PASSWORD: '0a1b2c' };

/** What `docker compose config` prints: the file checked, with anchors, variables and paths resolved. */
export async function composeConfig(env: Record<string, string>) {
  const file = join(packageRoot, 'deploy/compose/compose.yaml');
  return JSON.parse(await outputOf(new Program(tool('bin/compose-config'), [file], { env }).ended));
}
