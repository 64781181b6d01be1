import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { afterAll, beforeAll, describe, expect, it } from '@jest/globals';
import { UserError } from '@sidetone/platform';
import { certificateAuthority, type CertificateFiles } from '../support/certificates.js';
import { ALICE, at, pods } from '../support/database-pods.js';
import { freePort } from '../support/ports.js';
import { type Postgres, startPostgres } from '../support/postgres.js';
import { sidetone } from '../support/program.js';
import { temporaryFolders } from '../support/temporary-folder.js';

const folder = temporaryFolders()();
const { tas } = pods();

describe('a PostgreSQL that wants TLS, a client certificate and a password', () => {
  let tls: CertificateFiles;
  let postgres: Postgres;

  beforeAll(async () => {
    const authority = await certificateAuthority(folder);
    const server = await authority.issue(['127.0.0.1']);
    tls = await authority.issue(['sidetone']);
    postgres = await startPostgres({
      configuration: ['ssl = on', "ssl_ca_file = 'ca.crt'"],
      files: {
        'server.crt': readFileSync(server.cert),
        'server.key': readFileSync(server.key),
        'ca.crt': readFileSync(authority.ca),
        'pg_hba.conf': 'hostssl all all 127.0.0.1/32 scram-sha-256 clientcert=verify-full\n',
      },
    });
  });
  afterAll(() => postgres.close());

  const urlWith = (password: string) => postgres.settings.url.replace('@', `:${password}@`);

  it('is migrated by the command, and then serves', async () => {
    const { code, stdout, stderr } = await sidetone(['migrate'], {
      SIDETONE_DATABASE_URL: `${urlWith(postgres.password)}?sslmode=require`,
      SIDETONE_DATABASE_TLS_CA: tls.ca,
      SIDETONE_DATABASE_TLS_CERT: tls.cert,
      SIDETONE_DATABASE_TLS_KEY: tls.key,
    }).ended;
    expect([code, stderr, stdout]).toEqual([
      0,
      '',
      expect.stringMatching(/^(Ran \w+\n)+The database is up to date.\n$/),
    ]);
    const pod = await tas({ database: { ...postgres.settings, tls, migrate: false } });
    expect((await pod.api('PUT', at(ALICE))).status).toBe(201);
  });

  it.each([
    [/password authentication failed/, () => ({ url: urlWith('hush'), password: undefined })],
    [/set database.password/, () => ({ password: undefined })],
    [/no encryption/, () => ({ tls: {} })],
    [/self-signed certificate|unable to verify/, () => ({ tls: { ...tls, ca: undefined } })],
    [/client certificate/, () => ({ tls: { ca: tls.ca } })],
    [/does not match certificate/, () => ({ url: postgres.settings.url.replace('127.0.0.1', 'localhost') })],
    [/Cannot read database.tls.ca/, () => ({ tls: { ca: join(folder, 'absent') } })],
    [/"postgresx" does not exist/, () => ({ url: `${postgres.settings.url}x` })],
    [
      /ims at 127.0.0.1:\d+: .*ECONNREFUSED/,
      async () => ({ url: `postgres://me:hush@127.0.0.1:${await freePort()}/ims` }),
    ],
  ])('fails a start with %s, and shows no password', async (cause, fault) => {
    const error = await tas({ database: { ...postgres.settings, tls, ...(await fault()) } }).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(UserError);
    expect(error.message).toMatch(cause);
    expect(inspect(error, { depth: null, showHidden: true })).not.toMatch(new RegExp(`hush|${postgres.password}`));
  });
});
