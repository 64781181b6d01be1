import { shown } from './import-error.js';

/** A cell that cannot be read. The message names the cause and the cure. */
export class CellError extends Error {}

// Spreadsheets save TRUE and FALSE in their own language.
const YES: RegExp = /^(y|yes|t|true|1([.,]0+)?|on|x|allowed|enabled|wahr|vrai|verdadero|vero|waar|ja|oui)$/i;
const NO: RegExp = /^(|-|n|no|f|false|0([.,]0+)?|off|denied|disabled|falsch|faux|falso|onwaar|nein|non)$/i;

const SCIENTIFIC: RegExp = /^(tel:)?\+?\d([.,]\d+)?e\+?\d+$/i;
const FORMULA_ERROR: RegExp = /^(#(NAME|VALUE|REF|N\/A|ERROR|NUM)|#{3,}$|Err:\d)/i;
const PHONE_NUMBER: RegExp = /^(?:tel:\s*)?(\(?\+[\d\s().\u2010-\u2015-]+)$/i;
const NEXT_IDENTITY: RegExp = /[,|\r\n]|[\s;](?=<?(?:sips?:|tel:)|\(?\+)|\s(?=[\w.-]+@)/i;
const AS_TEXT: string = 'format the column as text and enter the number again, as in +15550100001';

/** Drops padding, invisible characters, and the marks that make a spreadsheet keep a number as text. */
export function cleanCell(cell: string): string {
  return cell
    .replace(/\p{Cf}/gu, '')
    .trim()
    .replace(/^="(.*)"$|^'(.*?)'?$/s, '$1$2');
}

export function flagIn(cell: string): boolean {
  if (YES.test(cell)) return true;
  if (NO.test(cell)) return false;
  throw new CellError(`${shown(cell)} is neither yes nor no`);
}

function refuseMangled(cell: string): void {
  if (SCIENTIFIC.test(cell)) {
    throw new CellError(`a spreadsheet has turned a number into ${shown(cell)} and lost digits; ${AS_TEXT}`);
  }
  if (FORMULA_ERROR.test(cell) || /^-\d+$/.test(cell)) {
    throw new CellError(`${shown(cell)} is what a spreadsheet made of a number that it took for a formula; ${AS_TEXT}`);
  }
  if (/^\d[\d\s.,()-]*$/.test(cell)) {
    throw new CellError(
      `${shown(cell)} has no "+" and country code; a spreadsheet may have dropped the "+": ${AS_TEXT}`,
    );
  }
}

/** Makes a URI of what people write for one. Whether the URI is valid is for the TAS to say. */
export function identityIn(cell: string): string {
  refuseMangled(cell);
  const text = cell.replace(/^<(.*)>$/, '$1');
  const number = PHONE_NUMBER.exec(text)?.[1];
  if (number === undefined) return /^[^\s:@]+@\S+$/.test(text) ? `sip:${text}` : text;
  if (/^\+\d{7,}\.0+$/.test(number)) {
    throw new CellError(`a spreadsheet has given the number ${shown(cell)} decimal places; ${AS_TEXT}`);
  }
  // In +44 (0)20 ..., the 0 is dialled only within the country.
  return `tel:+${number.replace(/\(0\)|\D/g, '')}`;
}

export function identitiesIn(cell: string): string[] {
  refuseMangled(cell);
  return cell
    .replace(/\b(tel:) +/gi, '$1')
    .split(NEXT_IDENTITY)
    .map((item) => item.trim().replace(/;$/, '').trim())
    .filter((item) => item !== '' && item !== '-')
    .map(identityIn);
}
