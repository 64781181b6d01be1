import 'reflect-metadata';
import { KeyObject, webcrypto } from 'node:crypto';
import { mkdtempSync, writeFileSync } from 'node:fs';
import { isIP } from 'node:net';
import { join } from 'node:path';
import * as x509 from '@peculiar/x509';

const DAY = 24 * 3600 * 1000;
const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };

/** Paths of PEM files, under the keys that the `tls` settings have. */
export interface CertificateFiles {
  readonly ca: string;
  readonly cert: string;
  readonly key: string;
}

export interface CertificateAuthority {
  /** The path of its own certificate. */
  readonly ca: string;
  /** For a server or a client, with these host names and IP addresses. The first is also the common name. */
  issue(names: readonly string[], options?: { notAfter?: Date }): Promise<CertificateFiles>;
}

const newKeys = () => webcrypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify']);

/** A new CA. Its files, and those that it issues, go in a new folder inside `folder`. */
export async function certificateAuthority(folder: string, name = 'Test CA'): Promise<CertificateAuthority> {
  const home = mkdtempSync(join(folder, 'ca-'));
  const write = (file: string, pem: string | Buffer) => {
    writeFileSync(join(home, file), `${pem.toString().trim()}\n`, { mode: 0o600 });
    return join(home, file);
  };
  const own = await newKeys();
  const sign = async (subject: string, publicKey: webcrypto.CryptoKey, more: x509.Extension[], notAfter?: Date) => {
    const certificate = await x509.X509CertificateGenerator.create(
      {
        subject: [{ CN: [subject] }],
        issuer: [{ CN: [name] }],
        notBefore: new Date(Date.now() - 30 * DAY),
        notAfter: notAfter ?? new Date(Date.now() + 30 * DAY),
        signingAlgorithm: ALGORITHM,
        signingKey: own.privateKey,
        publicKey,
        extensions: [
          await x509.SubjectKeyIdentifierExtension.create(publicKey, false, webcrypto),
          await x509.AuthorityKeyIdentifierExtension.create(own.publicKey, false, webcrypto),
          ...more,
        ],
      },
      webcrypto,
    );
    return certificate.toString('pem');
  };
  const authority = [
    new x509.BasicConstraintsExtension(true, undefined, true),
    new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign, true),
  ];
  const ca = write('ca.pem', await sign(name, own.publicKey, authority));
  let issued = 0;
  return {
    ca,
    async issue(names, { notAfter } = {}) {
      const stem = `leaf-${++issued}`;
      const { publicKey, privateKey } = await newKeys();
      const extensions = [
        new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
        new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.serverAuth, x509.ExtendedKeyUsage.clientAuth]),
        new x509.SubjectAlternativeNameExtension(names.map((value) => ({ type: isIP(value) ? 'ip' : 'dns', value }))),
      ];
      return {
        ca,
        cert: write(`${stem}.pem`, await sign(names[0] ?? stem, publicKey, extensions, notAfter)),
        key: write(`${stem}.key`, KeyObject.from(privateKey).export({ type: 'pkcs8', format: 'pem' })),
      };
    },
  };
}
