import type { ExpectedCertificate } from './fingerprint.js';
import { openSsl, type Pointer, registerVerifier } from './openssl.js';

const X509_V_ERR_CERT_REJECTED = 28;
const EVP_MAX_MD_SIZE = 64;

/** Takes the place of chain validation, so that a wrong certificate fails the handshake itself. */
export class CertificateCheck {
  private static current: CertificateCheck | undefined;
  private static registered: Pointer | undefined;
  result: 'pending' | 'matched' | 'mismatched' = 'pending';

  constructor(private readonly expected: ExpectedCertificate) {}

  /** One callback serves all connections. Outside `during`, it refuses. */
  static callback(): Pointer {
    return (this.registered ??= registerVerifier((store) => Number(this.current?.verify(store) ?? false)));
  }

  during(handshakeStep: () => number): number {
    CertificateCheck.current = this;
    try {
      return handshakeStep();
    } finally {
      CertificateCheck.current = undefined;
    }
  }

  private verify(store: Pointer): boolean {
    const api = openSsl();
    const hash = api.EVP_get_digestbyname(this.expected.hash);
    const digest = Buffer.alloc(EVP_MAX_MD_SIZE);
    const length = new Uint32Array(1);
    const matched =
      hash !== null &&
      api.X509_digest(api.X509_STORE_CTX_get0_cert(store), hash, digest, length) === 1 &&
      this.expected.digests.some((expected) => expected.equals(digest.subarray(0, length[0])));
    if (!matched) api.X509_STORE_CTX_set_error(store, X509_V_ERR_CERT_REJECTED);
    this.result = matched ? 'matched' : 'mismatched';
    return matched;
  }
}
