import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { loadSettings, packageRoot } from '@sidetone/platform';
import { provisionNewSubscriber } from '../../apps/cli/src/subscribers/index.js';
import { startStore } from '../../apps/tas/test/subscribers/store.js';
import { sidetone } from '../support/program.js';

const EXAMPLE = join(packageRoot, 'examples', 'subscribers.csv');

let store, env;
beforeEach(async () => {
  store = await startStore();
  env = { SIDETONE_ADMIN_TOKEN: 'secret', SIDETONE_TAS_HTTP_PORT: new URL(store.url).port };
});
afterEach(() => store.close());

const importFile = (file, more = {}) => sidetone(['subscribers', 'import', file], { ...env, ...more }).ended;

it('imports the example over a subscriber who is already there', async () => {
  await provisionNewSubscriber(loadSettings({ env }), { identity: 'sip:bob@ims.example.org' });
  expect(await importFile(EXAMPLE)).toEqual({
    code: 0,
    stdout: 'Imported 3 subscribers: 2 new, 1 replaced.\n',
    stderr: '',
  });
  expect(store.directory.profileOf('tel:+15550100002', 0)).toMatchObject({
    identity: 'sip:bob@ims.example.org',
    dataChannelAllowed: true,
  });
});

it('imports nothing of a file that the TAS refuses, and names the row', async () => {
  const file = join(store.dataDir, 'people.csv');
  writeFileSync(file, 'Our lab\n\nuri;msisdn\nsip:a@x;+15550100001\nsip:b@x;+1 555 010 0001\n');
  const { code, stderr } = await importFile(file);
  expect([code, stderr]).toEqual([
    1,
    expect.stringContaining('row 5: aliases: tel:+15550100001 already belongs to sip:a@x'),
  ]);
  expect((await store.api('GET', '')).body.subscribers).toEqual([]);
});

it('says when the file, the token or the TAS is missing', async () => {
  expect((await importFile(join(store.dataDir, 'none.csv'))).stderr).toContain('no such file');
  expect((await importFile(EXAMPLE, { SIDETONE_ADMIN_TOKEN: 'wrong' })).stderr).toContain('SIDETONE_ADMIN_TOKEN');
  await store.stop();
  expect(await importFile(EXAMPLE)).toMatchObject({ code: 1, stderr: expect.stringContaining('No TAS answered') });
});
