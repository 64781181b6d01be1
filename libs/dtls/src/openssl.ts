import koffi from 'koffi';

export type Pointer = bigint;

/** The functions used, under their C names. */
export interface OpenSsl {
  DTLS_method(): Pointer;
  SSL_CTX_new(method: Pointer): Pointer | null;
  SSL_CTX_free(context: Pointer): void;
  SSL_CTX_ctrl(context: Pointer, command: number, value: number, pointer: null): number;
  SSL_CTX_set_options(context: Pointer, options: number): unknown;
  SSL_CTX_set_cipher_list(context: Pointer, ciphers: string): number;
  SSL_CTX_set_verify(context: Pointer, mode: number, callback: null): void;
  SSL_CTX_set_cert_verify_callback(context: Pointer, callback: Pointer, argument: null): void;
  SSL_CTX_use_certificate_ASN1(context: Pointer, length: number, der: Uint8Array): number;
  SSL_CTX_use_PrivateKey_ASN1(type: number, context: Pointer, der: Uint8Array, length: number): number;
  SSL_new(context: Pointer): Pointer | null;
  SSL_free(ssl: Pointer): void;
  SSL_set_bio(ssl: Pointer, input: Pointer, output: Pointer): void;
  SSL_set_connect_state(ssl: Pointer): void;
  SSL_set_accept_state(ssl: Pointer): void;
  SSL_ctrl(ssl: Pointer, command: number, value: number, pointer: ArrayBufferView | null): number;
  SSL_do_handshake(ssl: Pointer): number;
  SSL_read(ssl: Pointer, into: Uint8Array, length: number): number;
  SSL_write(ssl: Pointer, data: Uint8Array, length: number): number;
  SSL_shutdown(ssl: Pointer): number;
  SSL_get_error(ssl: Pointer, result: number): number;
  BIO_s_mem(): Pointer;
  BIO_new(method: Pointer): Pointer | null;
  BIO_read(bio: Pointer, into: Uint8Array, length: number): number;
  BIO_write(bio: Pointer, data: Uint8Array, length: number): number;
  X509_STORE_CTX_get0_cert(store: Pointer): Pointer;
  X509_STORE_CTX_set_error(store: Pointer, error: number): void;
  X509_digest(certificate: Pointer, hash: Pointer, into: Uint8Array, length: Uint32Array): number;
  EVP_get_digestbyname(name: string): Pointer | null;
  ERR_peek_error(): number;
  ERR_reason_error_string(error: number): string | null;
  ERR_clear_error(): void;
}

const PROTOTYPES: readonly string[] = [
  'void *DTLS_method()',
  'void *SSL_CTX_new(void *)',
  'void SSL_CTX_free(void *)',
  'long SSL_CTX_ctrl(void *, int, long, void *)',
  'uint64_t SSL_CTX_set_options(void *, uint64_t)',
  'int SSL_CTX_set_cipher_list(void *, const char *)',
  'void SSL_CTX_set_verify(void *, int, void *)',
  'void SSL_CTX_set_cert_verify_callback(void *, void *, void *)',
  'int SSL_CTX_use_certificate_ASN1(void *, int, void *)',
  'int SSL_CTX_use_PrivateKey_ASN1(int, void *, void *, long)',
  'void *SSL_new(void *)',
  'void SSL_free(void *)',
  'void SSL_set_bio(void *, void *, void *)',
  'void SSL_set_connect_state(void *)',
  'void SSL_set_accept_state(void *)',
  'long SSL_ctrl(void *, int, long, void *)',
  'int SSL_do_handshake(void *)',
  'int SSL_read(void *, void *, int)',
  'int SSL_write(void *, void *, int)',
  'int SSL_shutdown(void *)',
  'int SSL_get_error(void *, int)',
  'void *BIO_s_mem()',
  'void *BIO_new(void *)',
  'int BIO_read(void *, void *, int)',
  'int BIO_write(void *, void *, int)',
  'void *X509_STORE_CTX_get0_cert(void *)',
  'void X509_STORE_CTX_set_error(void *, int)',
  'int X509_digest(void *, void *, void *, void *)',
  'void *EVP_get_digestbyname(const char *)',
  'unsigned long ERR_peek_error()',
  'const char *ERR_reason_error_string(unsigned long)',
  'void ERR_clear_error()',
];

/** Throws an error for the operator if `library` lacks a function. */
export function bindOpenSsl(library: { func(prototype: string): unknown }): OpenSsl {
  const bound: Record<string, unknown> = {};
  for (const prototype of PROTOTYPES) {
    const name = /(\w+)\(/.exec(prototype)?.[1] ?? prototype;
    try {
      bound[name] = library.func(prototype);
    } catch (cause) {
      throw new Error(
        `DTLS needs the OpenSSL inside Node.js, but ${process.execPath} does not export ${name}. ` +
          'Run Sidetone on an official Node.js 24 build.',
        { cause },
      );
    }
  }
  return bound as unknown as OpenSsl;
}

let own: OpenSsl | undefined;

/** The OpenSSL of this process. */
export function openSsl(): OpenSsl {
  return (own ??= bindOpenSsl(koffi.load(null)));
}

/** Empties the error queue, which Node's own crypto reads too, and returns its first reason. */
export function takeError(): string {
  const api = openSsl();
  const reason = api.ERR_reason_error_string(api.ERR_peek_error());
  api.ERR_clear_error();
  return reason ?? 'no reason given';
}

export function allocated(pointer: Pointer | null): Pointer {
  if (!pointer) throw new Error(`OpenSSL could not allocate: ${takeError()}`);
  return pointer;
}

/** For SSL_CTX_set_cert_verify_callback. It lives as long as the process. */
export function registerVerifier(verify: (store: Pointer) => number): Pointer {
  return koffi.register(verify, koffi.pointer(koffi.proto('int', ['void *', 'void *'])));
}
