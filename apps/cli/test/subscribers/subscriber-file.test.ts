import { readFileSync } from 'node:fs';
import * as fc from 'fast-check';
import { ImportError } from '../../src/subscribers/import-error.js';
import { readSubscriberFile } from '../../src/subscribers/subscriber-file.js';

const read = (content) => readSubscriberFile(Buffer.from(content)).entries.map(({ subscriber }) => subscriber);

const ALICE = {
  identity: 'sip:alice@ims.example.org',
  aliases: ['tel:+15550100001', 'sip:+1555@ims.example.org;user=phone'],
  dataChannel: { allowed: true, standalone: false },
};
const [URI, SECOND] = [ALICE.identity, ALICE.aliases[1]];
const ROW = `${URI},tel:+15550100001 ${SECOND},yes,no`;
const CLEAN = `identity,aliases,dataChannel.allowed,dataChannel.standalone\n${ROW}\n`;

it.each([
  ['a clean file', CLEAN],
  ['a BOM and CRLF', `\uFEFF${CLEAN.replaceAll('\n', '\r\n')}`],
  ['UTF-16 with tabs', Buffer.from(`\uFEFF${CLEAN.replaceAll(',', '\t')}`, 'utf16le')],
  ['a title, and empty rows', `Subscribers\n"Lab, west",,,\n\n${CLEAN},,,\n\n`],
  ['semicolons', `sep=;\nIMPU;Alias;Data Channel;Standalone\n${URI};"+1 (555) 010-0001;${SECOND}";WAHR;FALSCH`],
  [
    'a column for each alias',
    `MSISDN,SIP URI,Alias 2,DC allowed (y/n)\n'+15550100001, alice@ims.example.org ,<${SECOND}>,1`,
  ],
  ['a legacy code page', Buffer.from(`Name,uri,aliases,allowed\nZoë,${ROW.replace('yes,no', 'TRUE')}`, 'latin1')],
  ['two files joined', `${CLEAN}# the second\n${CLEAN.split('\n')[0]}`],
  ['a JSON list', JSON.stringify([ALICE])],
  ["the API's list", JSON.stringify({ subscribers: [ALICE] })],
  ['JSON by URI', JSON.stringify({ [URI]: { ...ALICE, identity: undefined } })],
  ['JSON with "uri"', JSON.stringify({ ...ALICE, identity: undefined, uri: URI })],
])('reads %s', (_, content) => {
  expect(read(content)).toEqual([ALICE]);
});

it('reads the example, and JSON Lines', () => {
  const example = read(readFileSync(new URL('../../../../examples/subscribers.csv', import.meta.url)));
  expect(example.map(({ dataChannel }) => dataChannel.allowed)).toEqual([true, true, false]);
  expect(read(example.map((one) => JSON.stringify(one)).join('\n'))).toEqual(example);
});

it('says which columns it ignores', () => {
  expect(readSubscriberFile(Buffer.from(`uri,Room\n${URI},4`)).warnings).toEqual(['the column "Room" is ignored']);
});

it.each([
  [`${CLEAN}\n${URI},1.55501E+10,,`, 'row 4: aliases: a spreadsheet has turned a number into "1.55501E+10"'],
  [`uri;msisdn\n${URI};1,55501E+10`, 'lost digits'],
  [`${CLEAN}${URI},15550100001,,`, 'row 3: aliases: "15550100001" has no "+"'],
  [`${CLEAN}${URI},-665,,`, 'took for a formula'],
  [`${CLEAN}#NAME?,,,`, 'took for a formula'],
  [`${CLEAN}${URI},+15550100001.00,,`, 'decimal places'],
  [`${CLEAN}${URI},,maybe,\n,tel:+1,,`, '"maybe" is neither yes nor no\nrow 4: it has no identity'],
  [`${CLEAN}${URI},tel:+1,tel:+2,yes,no`, 'row 3: it has more cells than the header'],
  [`${CLEAN}"${URI},,,\n${ROW}`, 'row 3: Quote Not Closed'],
  [`uri,data chanel\n${URI},yes`, '"data chanel" is not a column'],
  [`uri,impu\n${URI},${URI}`, 'name the same column'],
  [ROW, 'no header row'],
  ['identity\n', 'no subscribers'],
  ['[{"identity": }]', 'not valid JSON'],
  ['// Our lab\n[{"identity": "tel:+1"}]', 'not valid JSON'],
  ['PK\x03\x04', 'save the sheet as CSV'],
])('names the cause of a fault (%#)', (content, cause) => {
  expect(() => read(content)).toThrow(cause);
});

it('either reads a mangled file or explains it', () => {
  const piece = fc.constantFrom(CLEAN, ROW, URI, ',', ';', '\t', '"', '\n', '\r', '\0', '{', '[', 'uri', '+1', 'é');
  fc.assert(
    fc.property(fc.array(piece), (pieces) => {
      try {
        return read(pieces.join('')).length > 0;
      } catch (error) {
        return error instanceof ImportError;
      }
    }),
    { seed: 1, numRuns: 500 },
  );
});
