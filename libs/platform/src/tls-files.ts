import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { createSecureContext } from 'node:tls';
import { decodeText } from './decode-text.js';
import { codeOf, messageOf, UserError } from './user-error.js';

const MAX_PEM_BYTES: number = 1024 * 1024;

/** Paths in the settings, and PEM text once read. */
export interface TlsFiles {
  readonly cert: string;
  readonly key: string;
  readonly ca?: string | undefined;
}

export type Chain = readonly [X509Certificate, ...X509Certificate[]];

/** `setting` is the key that names the file. Whatever `parse` throws becomes a `UserError` that names both. */
export function readPem<Value>(setting: string, path: string, parse: (pem: string) => Value): Value {
  try {
    const stats = statSync(path);
    if (!stats.isFile() || stats.size > MAX_PEM_BYTES) throw new Error('it is not a file of up to 1 MiB');
    return parse(decodeText(readFileSync(path)));
  } catch (error) {
    const cause = codeOf(error) === 'ENOENT' ? 'no such file' : messageOf(error);
    throw new UserError(`Cannot use ${path} as ${setting}: ${cause}`);
  }
}

export function certificatesIn(pem: string): Chain {
  const blocks = pem.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? [];
  const [first, ...rest] = blocks.map((block) => new X509Certificate(block));
  if (!first) throw new Error('it holds no PEM certificate');
  return [first, ...rest];
}

export function unexpiredChainIn(pem: string): Chain {
  const chain = certificatesIn(pem);
  const [{ validToDate }] = chain;
  if (validToDate.getTime() < Date.now()) throw new Error(`it expired on ${validToDate.toISOString()}`);
  return chain;
}

/** The key of the chain in `<section>.cert`, as PEM. */
export function privateKeyIn(pem: string, [own]: Chain, section: string): string {
  if (pem.includes('ENCRYPTED')) throw new Error('it is encrypted. Give the key without a passphrase.');
  if (!pem.includes('PRIVATE KEY-----')) throw new Error('it holds no PEM private key');
  const key = createPrivateKey(pem);
  if (!own.checkPrivateKey(key)) throw new Error(`it is not the key of ${section}.cert`);
  return key.export({ type: 'pkcs8', format: 'pem' }).toString();
}

/** `section` is where the settings name the files, as in `tas.sip.tls`. A `UserError` says which is wrong, and how. */
export function readTlsFiles(section: string, paths: TlsFiles): TlsFiles {
  const chain = readPem(`${section}.cert`, paths.cert, (pem) => {
    const own = unexpiredChainIn(pem);
    // OpenSSL has objections of its own, such as to a short key.
    createSecureContext({ cert: own.join('') });
    return own;
  });
  const key = readPem(`${section}.key`, paths.key, (pem) => privateKeyIn(pem, chain, section));
  return { cert: chain.join(''), key, ca: paths.ca && readPem(`${section}.ca`, paths.ca, certificatesIn).join('') };
}
