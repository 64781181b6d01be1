import { KeyObject, webcrypto, X509Certificate } from 'node:crypto';
import { CertificateCheck } from './certificate-check.js';
import { allocated, openSsl, type Pointer, takeError } from './openssl.js';

const DAY = 24 * 3600 * 1000;
const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };
/** AES-GCM only (RFC 8827 6.5): with CBC and encrypt-then-MAC, OpenSSL lets one forged record end a connection. */
const CIPHERS = 'ECDHE+AES128+AESGCM:ECDHE+AESGCM';

const EVP_PKEY_EC = 408;
const DTLS1_2_VERSION = 0xfefd;
const SSL_CTRL_SET_SESS_CACHE_MODE = 44;
const SSL_CTRL_SET_MIN_PROTO_VERSION = 123;
const SSL_CTRL_SET_MAX_PROTO_VERSION = 124;
const SSL_OP_NO_QUERY_MTU = 1 << 12;
const SSL_OP_NO_TICKET = 1 << 14;
const SSL_OP_NO_RENEGOTIATION = 1 << 30;
const SSL_VERIFY_PEER_AND_FAIL_IF_NO_CERT = 3;

async function selfSigned(keys: webcrypto.CryptoKeyPair): Promise<X509Certificate> {
  // Loaded late: the library is large, and needs the Reflect metadata API in place before it.
  await import('reflect-metadata');
  const { X509CertificateGenerator } = await import('@peculiar/x509');
  const certificate = await X509CertificateGenerator.createSelfSigned(
    {
      name: 'CN=sidetone',
      notBefore: new Date(Date.now() - DAY),
      notAfter: new Date(Date.now() + 3650 * DAY),
      signingAlgorithm: ALGORITHM,
      keys,
    },
    webcrypto,
  );
  return new X509Certificate(Buffer.from(certificate.rawData));
}

const contexts = new FinalizationRegistry<Pointer>((context) => openSsl().SSL_CTX_free(context));

/** A self-signed certificate, and the OpenSSL context of any number of connections. The key is never stored. */
export class DtlsIdentity {
  /** As in "SHA-256 0A:1B:...". */
  readonly fingerprint: string;
  readonly context: Pointer;

  private constructor(
    readonly certificate: X509Certificate,
    key: Buffer,
  ) {
    const api = openSsl();
    const context = (this.context = allocated(api.SSL_CTX_new(api.DTLS_method())));
    contexts.register(this, context);
    this.fingerprint = `SHA-256 ${certificate.fingerprint256}`;
    // A resumed or renegotiated session would get round the fingerprint check.
    api.SSL_CTX_set_options(context, SSL_OP_NO_QUERY_MTU | SSL_OP_NO_TICKET | SSL_OP_NO_RENEGOTIATION);
    api.SSL_CTX_ctrl(context, SSL_CTRL_SET_SESS_CACHE_MODE, 0, null);
    api.SSL_CTX_set_verify(context, SSL_VERIFY_PEER_AND_FAIL_IF_NO_CERT, null);
    api.SSL_CTX_set_cert_verify_callback(context, CertificateCheck.callback(), null);
    const results = [
      api.SSL_CTX_ctrl(context, SSL_CTRL_SET_MIN_PROTO_VERSION, DTLS1_2_VERSION, null),
      api.SSL_CTX_ctrl(context, SSL_CTRL_SET_MAX_PROTO_VERSION, DTLS1_2_VERSION, null),
      api.SSL_CTX_set_cipher_list(context, CIPHERS),
      api.SSL_CTX_use_certificate_ASN1(context, certificate.raw.length, certificate.raw),
      api.SSL_CTX_use_PrivateKey_ASN1(EVP_PKEY_EC, context, key, key.length),
    ];
    key.fill(0);
    if (results.some((result) => result !== 1)) throw new Error(`OpenSSL refused the DTLS settings: ${takeError()}`);
    api.ERR_clear_error();
  }

  /** Rejects with a plain message if this Node.js does not export OpenSSL. */
  static async create(): Promise<DtlsIdentity> {
    const keys = await webcrypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify']);
    const key = KeyObject.from(keys.privateKey).export({ type: 'sec1', format: 'der' });
    return new DtlsIdentity(await selfSigned(keys), key);
  }
}
