import * as fc from 'fast-check';
import { checkPackage } from '../src/packages/application-package.js';
import { examplePackages } from '../src/packages/examples.js';
import { PackageError } from '../src/packages/package-error.js';
import { filesOf, packageOf, zipOf } from './zips.js';

const LIMITS = { maxPackageBytes: 100_000, maxExpandedBytes: 1_000_000, maxEntries: 10 };
const check = (zip) => checkPackage(zip, LIMITS);
const withProperties = (content) => zipOf({ ...filesOf(), 'properties.json': content });
const JSON_TEXT = filesOf({ appName: 'Échecs' })['properties.json'];

/** Changes the last entry of the central directory. */
function patched(zip, patch) {
  patch(zip.subarray(zip.lastIndexOf('PK\x01\x02')));
  return zip;
}
const withFile = (patch, content = 'x') => patched(packageOf({}, { 'index.htmL': content }), patch);

it('reads the id, the version and the listing, and ignores what is for the terminal', async () => {
  const zip = packageOf({ appId: 333, phase: 'PRECALL', permissions: ['MINIAPP_CAMERA'] });
  expect(await check(zip)).toEqual({
    content: zip,
    appId: '333',
    version: '1.0',
    listing: { phase: 'PRECALL' },
    warnings: [],
  });
});

it.each([
  ['a BOM', Buffer.from(`\uFEFF${JSON_TEXT}`), 0],
  ['UTF-16', Buffer.from(`\uFEFF${JSON_TEXT}`, 'utf16le'), 1],
  ['big-endian UTF-16', Buffer.from(`\uFEFF${JSON_TEXT}`, 'utf16le').swap16(), 1],
])('takes a properties.json with %s', async (_, content, warningCount) => {
  const { listing, warnings } = await check(withProperties(content));
  expect([listing.appName, warnings.length]).toEqual(['Échecs', warningCount]);
});

it('takes what desktop archivers write', async () => {
  const litter = { '__MACOSX/._index.html': 'x', '.DS_Store': 'x', 'img\\a.png': 'x', 'img/': '' };
  expect((await check(packageOf({}, litter))).appId).toBe('org.example.chess');
  const dotted = Object.fromEntries(Object.entries(filesOf()).map(([path, content]) => [`./${path}`, content]));
  expect((await check(zipOf(dotted))).appId).toBe('org.example.chess');
});

it.each([
  ['nothing', Buffer.alloc(0), 'is empty'],
  ['text', Buffer.from('hello'), 'not a whole zip'],
  ['half a zip', packageOf().subarray(0, 150), 'not a whole zip'],
  ['too many bytes', Buffer.alloc(100_001), 'the limit is 100000'],
  ['too many entries', packageOf({}, Object.fromEntries([...'abcdefghi'].map((name) => [name, '']))), '11 entries'],
  ['too much content', packageOf({}, { big: new Uint8Array(1_000_000) }), 'expands to more than 1000000'],
  ['an understated size', withFile((entry) => entry.writeUInt32LE(5, 24), new Uint8Array(9_000_000)), 'too many bytes'],
  ['a wrong CRC', withFile((entry) => entry.writeUInt32LE(1, 16)), 'CRC is wrong'],
  ['a symbolic link', withFile((entry) => entry.writeUInt16LE(0o120777, 40)), 'symbolic link'],
  ['a password', withFile((entry) => entry.writeUInt16LE(1, 8)), 'encrypted'],
  ['LZMA', withFile((entry) => entry.writeUInt16LE(14, 10)), 'with Deflate'],
  ['a name twice', withFile((entry) => entry.write('index.html', 46)), '"index.html" is in the zip twice'],
  ['a file that is a folder', packageOf({}, { 'index.html/a': 'x' }), 'as a file and as a folder'],
  ['a path upwards', packageOf({}, { 'a/../../b': 'x' }), 'leads out of the package'],
  ['a Windows path upwards', packageOf({}, { '..\\b': 'x' }), 'leads out of the package'],
  ['an absolute path', packageOf({}, { '/b': 'x' }), 'leads out of the package'],
  ['a folder', zipOf({ 'chess/index.html': 'x', '__MACOSX/index.html': 'x' }), `"chess/": zip the folder's contents`],
  ['a misspelt name', zipOf({ 'Index.html': 'x' }), 'must be named index.html'],
  ['no properties', zipOf({ 'index.html': 'x' }), 'has no properties.json'],
  ['broken JSON', withProperties('{"appId": "a",}'), 'properties.json is not JSON'],
  ['no id', withProperties('{}'), 'appId: expected the id'],
  ['an id that is a path', packageOf({ appId: '../a' }), 'appId must be'],
  ['an unknown phase', packageOf({ phase: 'LATER' }), 'properties.json: phase'],
])('refuses %s and says why', async (_, zip, cause) => {
  await expect(check(zip)).rejects.toThrow(cause);
});

it('either takes a damaged zip or explains it', async () => {
  const whole = packageOf({}, { 'app.js': 'let a = 1;'.repeat(20) });
  const damage = fc.array(fc.tuple(fc.nat(whole.length - 1), fc.nat(255)), { minLength: 1, maxLength: 4 });
  await fc.assert(
    fc.asyncProperty(damage, async (changes) => {
      const zip = Buffer.from(whole);
      for (const [at, value] of changes) zip[at] = value;
      return check(zip).then(
        ({ appId }) => appId === 'org.example.chess',
        (error) => error instanceof PackageError,
      );
    }),
    { seed: 1, numRuns: 500 },
  );
});

it('packages the examples without the time of packaging', () => {
  const MODIFIED = 10;
  expect(new Set(examplePackages().map((zip) => zip.toString('hex', MODIFIED, MODIFIED + 4)))).toEqual(
    new Set(['0060215c']),
  );
});
