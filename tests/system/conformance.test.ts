import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { headingsIn, rowsOf, titlesIn } from '../support/conformance.js';

const TEXTS = {
  'TS 24.186': ['ts24186-v19.5.0.txt'],
  'TS 24.173': ['ts24173-v17.2.0.txt', 'ts24173-rel18-J.2.txt', 'ts24173-rel18-M.3.txt'],
};

const rows = rowsOf(fileURLToPath(new URL('../../docs/conformance.md', import.meta.url)));
const nameOf = ({ specification, clause }) => `${specification} ${clause}`;
const rowsWhere = (faulty) => rows.filter(faulty).map(nameOf);

const reference = process.env['SIDETONE_REFERENCE_DIR'];
const withReference = reference ? it : it.skip;

describe('docs/conformance.md', () => {
  it('has rows for both specifications, and no clause twice', () => {
    expect(new Set(rows.map(({ specification }) => specification))).toEqual(new Set(Object.keys(TEXTS)));
    expect(rows.map(nameOf).filter((name, at, all) => all.indexOf(name) !== at)).toEqual([]);
  });

  it('uses only the four statuses', () => {
    expect(rowsWhere(({ status }) => !['done', 'partial', 'open', 'n/a'].includes(status))).toEqual([]);
  });

  it('names a test for what is done or partial, and says what a partial clause lacks', () => {
    expect(rowsWhere(({ status, tests }) => ['done', 'partial'].includes(status) && tests.length === 0)).toEqual([]);
    expect(rowsWhere(({ status, note }) => status === 'partial' && note === '')).toEqual([]);
  });

  it('names only tests that exist', () => {
    const named = rows.flatMap((row) => row.tests.map((test) => ({ row: nameOf(row), ...test })));
    const missing = [...Map.groupBy(named, ({ file }) => file)].flatMap(([file, tests]) => {
      const titles = file?.endsWith('.test.ts') && existsSync(file) ? titlesIn(file) : [];
      return tests.filter(({ title }) => !titles.some((each) => each.includes(title)));
    });
    expect(missing).toEqual([]);
  });

  withReference('has one row for each clause heading (skipped without SIDETONE_REFERENCE_DIR)', () => {
    const headings = Object.entries(TEXTS).flatMap(([specification, files]) =>
      files.flatMap((file) => headingsIn(join(reference, 'specs', file))).map((clause) => ({ specification, clause })),
    );
    const [wanted, present] = [new Set(headings.map(nameOf)), new Set(rows.map(nameOf))];
    const [missing, unknown] = [[...wanted.difference(present)], [...present.difference(wanted)]];
    expect({ missing, unknown }).toEqual({ missing: [], unknown: [] });
  });
});
