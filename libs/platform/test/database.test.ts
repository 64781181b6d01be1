import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { describe, expect, it } from '@jest/globals';
import type { QueryRunner } from 'typeorm';
import { temporaryFolders } from '../../../tests/support/temporary-folder.js';
import { openDatabase } from '../src/index.js';

const newFolder = temporaryFolders();

class CreateNotes {
  name = 'CreateNotes1000000000000';
  up = (runner: QueryRunner) => runner.query('CREATE TABLE notes (text TEXT)');
  down = (runner: QueryRunner) => runner.query('DROP TABLE notes');
}
const open = (dataDir: string) => openDatabase({ dataDir, name: 'notes', migrations: [CreateNotes] });

describe('openDatabase', () => {
  it('migrates once, and keeps a write made while another caller rolls back', async () => {
    const dataDir = join(newFolder(), 'new');
    const first = await open(dataDir);
    const failing = first.transaction(async (manager) => {
      await manager.query("INSERT INTO notes VALUES ('undone')");
      await setImmediate();
      await setImmediate();
      throw new Error('planted');
    });
    await setImmediate();
    const unrelated = first.run((manager) => manager.query("INSERT INTO notes VALUES ('kept')"));
    await expect(failing).rejects.toThrow('planted');
    await unrelated;
    await first.close();

    const second = await open(dataDir);
    expect(await second.run((manager) => manager.query('SELECT text FROM notes'))).toEqual([{ text: 'kept' }]);
    expect(await second.run((manager) => manager.query('PRAGMA journal_mode'))).toEqual([{ journal_mode: 'wal' }]);
    await second.close();
  });

  it('names a file that is not a database', async () => {
    const dataDir = newFolder();
    writeFileSync(join(dataDir, 'notes.sqlite'), 'junk'.repeat(100));
    await expect(open(dataDir)).rejects.toThrow(/Cannot open .*notes\.sqlite: file is not a database/);
  });
});
