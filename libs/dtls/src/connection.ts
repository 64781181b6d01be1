import { CertificateCheck } from './certificate-check.js';
import type { ExpectedCertificate } from './fingerprint.js';
import type { DtlsIdentity } from './identity.js';
import { allocated, type OpenSsl, openSsl, type Pointer, takeError } from './openssl.js';
import { isDtls, MAX_DATAGRAM_SIZE, packRecords } from './records.js';

/** As in a=setup: the active end is the DTLS client. */
export type DtlsRole = 'active' | 'passive';
export type DtlsCloseCause = 'close-notify' | 'fingerprint-mismatch' | 'handshake-timeout' | 'dtls-error';

export interface DtlsListener {
  transmit(datagram: Buffer): void;
  /** The peer has proved that it holds the key of an expected certificate. */
  connected(): void;
  /** `data` is overwritten after the call returns. */
  data(data: Buffer): void;
  /** Not called after `close`. */
  closed(cause: DtlsCloseCause, detail: string): void;
}

export interface DtlsOptions {
  readonly identity: DtlsIdentity;
  readonly role: DtlsRole;
  readonly expected: ExpectedCertificate;
  /** In milliseconds. */
  readonly handshakeTimeout?: number | undefined;
}

/** An IPv4 packet of 1200 bytes (RFC 8831 5). */
export const DTLS_MTU: number = 1172;
export const HANDSHAKE_TIMEOUT: number = 30_000;

const SSL_CTRL_SET_MTU = 17;
const DTLS_CTRL_GET_TIMEOUT = 73;
const DTLS_CTRL_HANDLE_TIMEOUT = 74;
const SSL_ERROR_WANT_READ = 2;
const SSL_ERROR_ZERO_RETURN = 6;

// Shared by all connections, since each use ends before the next can begin.
const plaintext = Buffer.alloc(MAX_DATAGRAM_SIZE);
const ciphertext = Buffer.alloc(4 * MAX_DATAGRAM_SIZE);
const timeval = Buffer.alloc(16);

/** One DTLS 1.2 connection with no socket of its own. It holds native memory until it closes or is closed. */
export class DtlsConnection {
  /** The connections that hold native memory. */
  static live: number = 0;
  private readonly api: OpenSsl = openSsl();
  private readonly input: Pointer;
  private readonly output: Pointer;
  private readonly check: CertificateCheck;
  private ssl: Pointer | undefined;
  private connected: boolean = false;
  private retransmission: NodeJS.Timeout | undefined;
  private giveUp: NodeJS.Timeout | undefined;

  constructor(
    private readonly options: DtlsOptions,
    private readonly listener: DtlsListener,
  ) {
    const { api } = this;
    const ssl = (this.ssl = allocated(api.SSL_new(options.identity.context)));
    DtlsConnection.live++;
    this.input = allocated(api.BIO_new(api.BIO_s_mem()));
    this.output = allocated(api.BIO_new(api.BIO_s_mem()));
    api.SSL_set_bio(ssl, this.input, this.output);
    api.SSL_ctrl(ssl, SSL_CTRL_SET_MTU, DTLS_MTU, null);
    if (options.role === 'active') api.SSL_set_connect_state(ssl);
    else api.SSL_set_accept_state(ssl);
    this.check = new CertificateCheck(options.expected);
  }

  /** Starts the time limit and, at the active end, sends the ClientHello. */
  start(): void {
    const limit = this.options.handshakeTimeout ?? HANDSHAKE_TIMEOUT;
    this.giveUp = setTimeout(() => this.end('handshake-timeout', `no handshake within ${limit} ms`), limit);
    this.handshake();
  }

  /** False if the datagram is not DTLS. Records that do not authenticate are dropped without a word. */
  receive(datagram: Buffer): boolean {
    if (!this.ssl || !isDtls(datagram)) return false;
    this.api.BIO_write(this.input, datagram, datagram.length);
    if (!this.connected) this.handshake();
    if (this.connected) this.read();
    return true;
  }

  /** Sends one record in one datagram. Like a network, it drops what it cannot send. */
  send(data: Uint8Array): void {
    if (!this.ssl || !this.connected) return;
    if (this.api.SSL_write(this.ssl, data, data.length) <= 0) this.api.ERR_clear_error();
    this.flush();
  }

  /** Sends close_notify if the handshake was completed. */
  close(): void {
    const { ssl, api } = this;
    if (!ssl) return;
    if (this.connected) api.SSL_shutdown(ssl);
    api.ERR_clear_error();
    const datagrams = this.takeOutput();
    clearTimeout(this.retransmission);
    clearTimeout(this.giveUp);
    this.ssl = undefined;
    api.SSL_free(ssl);
    DtlsConnection.live--;
    for (const datagram of datagrams) this.listener.transmit(datagram);
  }

  private handshake(): void {
    const { ssl, api } = this;
    if (!ssl) return;
    api.ERR_clear_error();
    const result = this.check.during(() => api.SSL_do_handshake(ssl));
    if (result !== 1) {
      if (this.survives(ssl, result)) this.awaitNextFlight(ssl);
      return;
    }
    if (this.check.result !== 'matched') return this.end('fingerprint-mismatch', 'the peer showed no certificate');
    clearTimeout(this.retransmission);
    clearTimeout(this.giveUp);
    this.connected = true;
    this.flush();
    if (this.ssl) this.listener.connected();
  }

  /** OpenSSL keeps the retransmission timer of RFC 6347 4.2.4; we only wake it. */
  private awaitNextFlight(ssl: Pointer): void {
    clearTimeout(this.retransmission);
    if (this.api.SSL_ctrl(ssl, DTLS_CTRL_GET_TIMEOUT, 0, timeval) === 1) {
      const delay = 1000 * timeval.readInt32LE(0) + Math.ceil(timeval.readInt32LE(8) / 1000);
      this.retransmission = setTimeout(() => {
        if (this.api.SSL_ctrl(ssl, DTLS_CTRL_HANDLE_TIMEOUT, 0, null) < 0) this.end('handshake-timeout', takeError());
        else this.awaitNextFlight(ssl);
      }, delay);
    }
    this.flush();
  }

  /** Reading is also what makes OpenSSL repeat the last flight when the peer repeats its own. */
  private read(): void {
    const { api } = this;
    for (let ssl; (ssl = this.ssl);) {
      api.ERR_clear_error();
      const length = api.SSL_read(ssl, plaintext, plaintext.length);
      if (length <= 0) return this.survives(ssl, length) ? this.flush() : undefined;
      this.listener.data(plaintext.subarray(0, length));
    }
  }

  private survives(ssl: Pointer, result: number): boolean {
    const error = this.api.SSL_get_error(ssl, result);
    if (error === SSL_ERROR_WANT_READ) return true;
    const reason = takeError();
    if (error === SSL_ERROR_ZERO_RETURN) this.end('close-notify', '');
    else if (this.check.result !== 'mismatched') this.end('dtls-error', reason);
    else this.end('fingerprint-mismatch', 'the certificate is not the one that was signalled');
    return false;
  }

  private takeOutput(): Buffer[] {
    const length = this.api.BIO_read(this.output, ciphertext, ciphertext.length);
    return length > 0 ? packRecords(ciphertext.subarray(0, length), DTLS_MTU) : [];
  }

  private flush(): void {
    for (const datagram of this.takeOutput()) this.listener.transmit(datagram);
  }

  private end(cause: DtlsCloseCause, detail: string): void {
    this.close();
    this.listener.closed(cause, detail);
  }
}
