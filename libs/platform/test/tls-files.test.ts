import { createPrivateKey } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { createSecureContext } from 'node:tls';
import { certificateAuthority } from '../../../tests/support/certificates.js';
import { temporaryFolders } from '../../../tests/support/temporary-folder.js';
import { readTlsFiles } from '../src/index.js';

const newFolder = temporaryFolders();
let authority, files;
beforeAll(async () => {
  authority = await certificateAuthority(newFolder());
  files = await authority.issue(['tas.test']);
});

function saved(content) {
  const path = join(newFolder(), 'saved.pem');
  writeFileSync(path, content);
  return path;
}

const locked = () =>
  createPrivateKey(readFileSync(files.key)).export({
    type: 'pkcs8',
    format: 'pem',
    cipher: 'aes-128-cbc',
    passphrase: 'x',
  });

it.each([
  ['cert', 'no such file', () => join(newFolder(), 'absent')],
  ['cert', 'it holds no PEM certificate', () => files.key],
  [
    'cert',
    'it expired on',
    async () => (await authority.issue(['a.test'], { notAfter: new Date(Date.now() - 5000) })).cert,
  ],
  ['key', 'it holds no PEM private key', () => files.cert],
  ['key', 'it is encrypted', () => saved(locked())],
  ['key', 'it is not the key of a.tls.cert', async () => (await authority.issue(['a.test'])).key],
  ['ca', 'it is not a file', () => newFolder()],
])('says of %s that %s', async (name, cause, make) => {
  const path = await make();
  expect(() => readTlsFiles('a.tls', { ...files, [name]: path })).toThrow(
    `Cannot use ${path} as a.tls.${name}: ${cause}`,
  );
});

it.each(['utf8', 'utf16le'])('reads key and certificate from one file in %s, with a BOM and CRLF', (encoding) => {
  const both = `\uFEFF${readFileSync(files.key)}${readFileSync(files.cert)}`.replaceAll('\n', '\r\n');
  const path = saved(Buffer.from(both, encoding));
  const read = readTlsFiles('a.tls', { cert: path, key: path });
  expect(read.cert).toBe(readFileSync(files.cert, 'utf8'));
  expect(() => createSecureContext(read)).not.toThrow();
});
