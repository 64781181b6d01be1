import { z } from 'zod';
import { readDatabaseUrl } from '../database/url.js';
import { pemFile, section, text } from './fields.js';

export interface DatabaseSettings {
  /** Giving it chooses PostgreSQL. It may hold the password, so it is never shown. */
  readonly url?: string;
  /** Stronger than one in the URL. */
  readonly password?: string;
  /** `ca`, `cert` and `key` are paths of PEM files. */
  readonly tls: { readonly enabled?: boolean; readonly ca?: string; readonly cert?: string; readonly key?: string };
  /** Whether a service runs the migrations that the database lacks, or refuses to start. */
  readonly migrate: boolean;
}

const url: z.ZodType<string> = text(
  'must be like postgres://user@host:5432/database, with no parameter but sslmode (disable, require, verify-ca or ' +
    'verify-full). Percent-encode a password in it, or give that as database.password',
  (input) => readDatabaseUrl(input) && input.trim(),
);
const flag: z.ZodType<boolean> = z.boolean('must be true or false');

export const databaseSettings: z.ZodType<DatabaseSettings> = section({
  url: url.optional(),
  password: z.string('must be text; quote it if it is all digits').optional(),
  tls: section({
    enabled: flag.optional(),
    ca: pemFile.optional(),
    cert: pemFile.optional(),
    key: pemFile.optional(),
  }).refine(({ cert, key }) => (cert === undefined) === (key === undefined), 'must have both cert and key, or neither'),
  migrate: flag.default(true),
});
