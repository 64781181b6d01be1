import { decodeText, messageOf } from '@sidetone/platform';
import { readCsv } from './csv-file.js';
import type { FileContent } from './file-content.js';
import { ImportError } from './import-error.js';
import { readJson } from './json-file.js';

const WORKBOOK_SIGNATURES: readonly string[] = ['504b0304', 'd0cf11e0'];
/** On any line, so that JSON under a comment is refused as JSON, and not as CSV. */
const START_OF_JSON: RegExp = /^[ \t]*(\{\s*["}]|\[\s*[{["\]])/m;

/** Reads CSV or JSON, told apart by content. */
export function readSubscriberFile(bytes: Buffer): FileContent {
  if (WORKBOOK_SIGNATURES.includes(bytes.toString('hex', 0, 4))) {
    throw new ImportError(['this is a workbook or an archive; save the sheet as CSV']);
  }
  // Some old tools end a file with Ctrl-Z.
  const text = decode(bytes)
    .replace(/^\uFEFF+/, '')
    .replace(/\p{Cc}$/u, '');
  const content = START_OF_JSON.test(text.slice(0, 4096)) ? readJson(text) : readCsv(text);
  if (content.entries.length === 0) throw new ImportError(['there are no subscribers in it']);
  return content;
}

/** URIs are ASCII, so a legacy code page can only show in columns that are ignored, or in an error. */
function decode(bytes: Buffer): string {
  try {
    return decodeText(bytes);
  } catch (error) {
    if (bytes.includes(0)) throw new ImportError([messageOf(error)]);
    return new TextDecoder('windows-1252').decode(bytes).replace(/^ï»¿/, '');
  }
}
