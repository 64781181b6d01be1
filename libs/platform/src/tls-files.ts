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

function certificatesOf(pem: string): X509Certificate[] {
  const blocks = pem.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g);
  if (!blocks) throw new Error('it holds no PEM certificate');
  return blocks.map((block) => new X509Certificate(block));
}

/** `section` is where the settings name the files, as in `tas.sip.tls`. A `UserError` says which is wrong, and how. */
export function readTlsFiles(section: string, paths: TlsFiles): TlsFiles {
  const read = (name: keyof TlsFiles, path: string, check: (pem: string) => string): string => {
    try {
      const stats = statSync(path);
      if (!stats.isFile() || stats.size > MAX_PEM_BYTES) throw new Error('it is not a file of up to 1 MiB');
      return check(decodeText(readFileSync(path)));
    } catch (error) {
      const cause = codeOf(error) === 'ENOENT' ? 'no such file' : messageOf(error);
      throw new UserError(`Cannot use ${path} as ${section}.${name}: ${cause}`);
    }
  };
  const cert = read('cert', paths.cert, (pem) => {
    const chain = certificatesOf(pem).join('');
    const { validToDate } = new X509Certificate(chain);
    if (validToDate.getTime() < Date.now()) throw new Error(`it expired on ${validToDate.toISOString()}`);
    // OpenSSL has objections of its own, such as to a short key.
    createSecureContext({ cert: chain });
    return chain;
  });
  const key = read('key', paths.key, (pem) => {
    if (!pem.includes('PRIVATE KEY-----')) throw new Error('it holds no PEM private key');
    if (pem.includes('ENCRYPTED')) throw new Error('it is encrypted. Give the key without a passphrase.');
    const fits = new X509Certificate(cert).checkPrivateKey(createPrivateKey(pem));
    if (!fits) throw new Error(`it is not the key of ${section}.cert`);
    return pem;
  });
  return { cert, key, ca: paths.ca && read('ca', paths.ca, (pem) => certificatesOf(pem).join('')) };
}
