import { type Options, parse } from 'csv-parse/sync';
import { CellError, cleanCell, flagIn, identitiesIn, identityIn } from './cells.js';
import { type Column, columnNamed, looksMisspelt } from './columns.js';
import type { FileContent, FileEntry } from './file-content.js';
import { ImportError, shown } from './import-error.js';
import type { Subscriber } from './provisioning-client.js';

const DELIMITERS: readonly string[] = [',', ';', '\t', '|'];
const MAX_ROWS_ABOVE_HEADER: number = 50;
const MAX_CELL_LENGTH: number = 20_000;
const HEADER: string = 'identity,aliases,dataChannel.allowed,dataChannel.standalone';
const LENIENT: Options = { relax_column_count: true, relax_quotes: true, record_delimiter: ['\r\n', '\n', '\r'] };

interface Header {
  readonly delimiter: string;
  /** Counted from 0. */
  readonly row: number;
  readonly headings: readonly string[];
  readonly columns: readonly (Column | undefined)[];
}

/** Rows are numbered as a spreadsheet numbers them. */
export function readCsv(text: string): FileContent {
  if (text.trim() === '') return { entries: [], warnings: [] };
  const header = findHeader(text);
  const warnings = checkHeader(header);
  const entries: FileEntry[] = [];
  const faults: string[] = [];
  for (const [index, cells] of rowsOf(text, header.delimiter).entries()) {
    if (index <= header.row || isFiller(cells, header)) continue;
    const place = `row ${index + 1}`;
    try {
      entries.push({ place, subscriber: subscriberIn(cells, header) });
    } catch (error) {
      if (!(error instanceof CellError)) throw error;
      faults.push(`${place}: ${error.message}`);
    }
  }
  if (faults.length > 0) throw new ImportError(faults);
  return { entries, warnings };
}

function rowsOf(text: string, delimiter: string, options: Options = {}): string[][] {
  try {
    const rows = parse(text, { ...LENIENT, ...options, delimiter, ltrim: delimiter !== '\t' });
    return rows.map((cells) => cells.map((cell) => (cell.length > MAX_CELL_LENGTH ? cell : cleanCell(cell))));
  } catch (error) {
    const { records = 0, message } = error as Error & { records?: number };
    throw new ImportError([`row ${records + 1}: ${message}`]);
  }
}

/** The row near the top, and the delimiter, that yield the most known headings. */
function findHeader(text: string): Header {
  const known = (header: Header): number => header.columns.filter(Boolean).length;
  let best: Header | undefined;
  for (const delimiter of DELIMITERS) {
    const rows = rowsOf(text, delimiter, { to: MAX_ROWS_ABOVE_HEADER + 1, skip_records_with_error: true });
    for (const [row, headings] of rows.entries()) {
      // Whatever stands above the header is skipped, so it must not be a subscriber.
      if (headings.some((cell) => /^<?(sips?|tel):/i.test(cell))) break;
      const header = { delimiter, row, headings, columns: headings.map(columnNamed) };
      if (header.columns.includes('identity') && (!best || known(header) > known(best))) best = header;
    }
  }
  if (!best) throw new ImportError([`no header row names an identity column; the first row should be ${HEADER}`]);
  return best;
}

function checkHeader({ row, headings, columns }: Header): string[] {
  const unknown = headings.filter((heading, index) => heading !== '' && !columns[index]);
  const faults = unknown.filter(looksMisspelt).map((name) => `${shown(name)} is not a column; they are ${HEADER}`);
  for (const column of ['identity', 'allowed', 'standalone']) {
    const names = headings.filter((_, index) => columns[index] === column);
    if (names.length > 1) faults.push(`${names.map(shown).join(' and ')} name the same column; keep one`);
  }
  if (faults.length > 0) throw new ImportError(faults.map((fault) => `row ${row + 1}: ${fault}`));
  return unknown.map((name) => `the column ${shown(name)} is ignored`);
}

/** An empty row, a comment, or the header again where files were joined. */
function isFiller(cells: readonly string[], { columns }: Header): boolean {
  const identity = cells[columns.indexOf('identity')] ?? '';
  return (
    cells.every((cell) => cell === '') || /^#( |$|[a-z])/.test(cells[0] ?? '') || columnNamed(identity) === 'identity'
  );
}

function subscriberIn(cells: readonly string[], { headings, columns, delimiter }: Header): Subscriber {
  if (cells.slice(headings.length).some((cell) => cell !== '')) {
    throw new CellError(`it has more cells than the header; put a cell with ${shown(delimiter)} in double quotes`);
  }
  const read = <T>(column: Column, reader: (cell: string) => T): T[] =>
    headings.flatMap((heading, index) => {
      if (columns[index] !== column) return [];
      const cell = cells[index] ?? '';
      try {
        if (cell.length > MAX_CELL_LENGTH) throw new CellError(`it is longer than ${MAX_CELL_LENGTH} characters`);
        return [reader(cell)];
      } catch (error) {
        throw error instanceof CellError ? new CellError(`${heading}: ${error.message}`) : error;
      }
    });
  const [identity] = read('identity', identityIn);
  if (!identity) throw new CellError('it has no identity');
  const [allowed = false] = read('allowed', flagIn);
  const [standalone = false] = read('standalone', flagIn);
  return { identity, aliases: read('aliases', identitiesIn).flat(), dataChannel: { allowed, standalone } };
}
