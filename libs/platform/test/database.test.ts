import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import { temporaryFolders } from '../../../tests/support/temporary-folder.js';
import { readDatabaseUrl } from '../src/database/url.js';
import { loadSettings, openDatabase, Service } from '../src/index.js';

const newFolder = temporaryFolders();
const serviceIn = (dataDir: string) => new Service('tas', loadSettings({ env: {}, overrides: { dataDir } }));

describe('SQLite', () => {
  it('makes the folder, and a file with a write-ahead log', async () => {
    const database = await openDatabase(serviceIn(join(newFolder(), 'new')), 'subscribers', []);
    expect(await database.read((manager) => manager.query('PRAGMA journal_mode'))).toEqual([{ journal_mode: 'wal' }]);
    await database.close();
  });

  it('names a file that is not a database', async () => {
    const dataDir = newFolder();
    writeFileSync(join(dataDir, 'subscribers.sqlite'), 'junk'.repeat(100));
    await expect(openDatabase(serviceIn(dataDir), 'subscribers', [])).rejects.toThrow(
      /Cannot open .*subscribers\.sqlite: file is not a database/,
    );
  });
});

describe('database.url', () => {
  it('is read as operators and hosted services write it', () => {
    expect(readDatabaseUrl('postgresql://me%40org:p%2Fw@[::1]/ims?sslmode=require\n')).toEqual({
      host: '::1',
      port: 5432,
      user: 'me@org',
      password: 'p/w',
      database: 'ims',
      tls: true,
    });
  });

  it.each([
    'mysql://me:hush@db/ims',
    'postgres://me:hush@db',
    'postgres://me:hush/x@db/ims',
    'postgres://me:hush#x@db/ims',
    'postgres://me:hush%@db/ims',
    'postgres://me:hush@db/ims?sslmode=prefer',
    'postgres://me@db/ims?password=hush',
  ])('refuses %s without quoting it', (url) => {
    for (const database of [{ url }, url]) {
      const load = () => loadSettings({ env: {}, overrides: { database } });
      expect(load).toThrow(/database.*must be/);
      expect(load).not.toThrow(/hush/);
    }
  });
});
