import { X509Certificate } from 'node:crypto';
import { isIP, type Socket } from 'node:net';
import { connect, createSecureContext, createServer } from 'node:tls';
import type { SecureContext, SecureContextOptions, Server, TLSSocket } from 'node:tls';
import { formatHostPort, sipUriOf, type Hop } from '@sidetone/sip';
import type { Scheduler, Timer } from '@sidetone/timers';

export interface TlsOptions {
  /** At each address that the endpoint listens on. 0 takes a free one. */
  readonly port: number;
  /** In PEM. We show the same certificate as a client and as a server. */
  readonly cert: string | Buffer;
  readonly key: string | Buffer;
  /** With it, clients must show a certificate too. Without it, servers are verified by Node's authorities. */
  readonly ca?: string | Buffer | undefined;
  /** Told why a handshake failed, at most once a second. */
  readonly onFailure?: (peer: string, cause: string) => void;
}

/** RFC 5922 7.1 and 7.2: sip: URIs, or else DNS names, or else the common name; never a wildcard. */
export function certifies(certificate: X509Certificate, name: string): boolean {
  const host = name.toLowerCase().replace(/\.$/, '');
  const { subjectAltName } = certificate;
  const domains = (subjectAltName?.split(', ') ?? []).flatMap((entry) => {
    const uri = entry.startsWith('URI:') ? sipUriOf(entry.slice('URI:'.length)) : undefined;
    return uri?.scheme === 'sip' && uri.user === undefined ? [uri.host.toLowerCase()] : [];
  });
  if (domains.includes(host)) return true;
  if (isIP(host)) return certificate.checkIP(host) !== undefined;
  if (domains.length > 0 || host.startsWith('.')) return false;
  const subject = subjectAltName === undefined ? 'default' : 'never';
  return certificate.checkHost(host, { wildcards: false, subject }) !== undefined;
}

const endsOf = ({ localAddress, remoteAddress, remotePort }: Socket): string =>
  [localAddress, remoteAddress, remotePort].join(' ');

/** OpenSSL's `reason` is its message without the source file and line. */
const causeOf = (error: Error & { reason?: string }): string => error.reason ?? error.message;

const REPORT_INTERVAL: number = 1000;

/** The handshakes of an endpoint, in both directions. */
export class Tls {
  failures: number = 0;
  private readonly context: SecureContext;
  /** It never listens: it is given the connections that have passed the trust list and the limits. */
  private readonly server: Server;
  private readonly accepting: Map<string, (socket: TLSSocket) => void> = new Map();
  private reportedAt: number = -Infinity;

  constructor(
    private readonly scheduler: Scheduler,
    private readonly options: TlsOptions,
    private readonly handshakeTime: number,
  ) {
    const { cert, key, ca } = options;
    const own: SecureContextOptions = { cert, key, ca, minVersion: 'TLSv1.2' };
    this.context = createSecureContext(own);
    this.server = createServer({ ...own, requestCert: ca !== undefined, rejectUnauthorized: true });
    this.server.on('secureConnection', (socket) => this.accepting.get(endsOf(socket))?.(socket));
    this.server.on('tlsClientError', (error, socket) => {
      // A certificate that fails verification shows in the error only as a hang-up.
      const refusal = socket.authorizationError as unknown as string | null;
      this.fail('a client', refusal ?? causeOf(error));
      socket.destroy();
    });
  }

  /** Calls back once the client has passed. Otherwise `raw` is closed. */
  accept(raw: Socket, secured: (socket: TLSSocket) => void): void {
    const ends = endsOf(raw);
    const deadline = this.limit(raw);
    const settle = (): void => {
      deadline.cancel();
      this.accepting.delete(ends);
      raw.off('close', settle);
    };
    this.accepting.set(ends, (socket) => {
      settle();
      secured(socket);
    });
    raw.once('close', settle);
    this.server.emit('connection', raw);
  }

  /** What is written to the socket waits until the server has shown that it is `name`. */
  connect({ address, port, name = address }: Hop, localAddress: string | undefined): TLSSocket {
    const tcp = { host: address, port, localAddress };
    const socket = connect({
      ...tcp,
      secureContext: this.context,
      rejectUnauthorized: true,
      servername: isIP(name) ? undefined : name.replace(/\.$/, ''),
      checkServerIdentity: (_host, { raw }): Error | undefined =>
        certifies(new X509Certificate(raw), name) ? undefined : new Error(`its certificate is not for ${name}`),
    });
    socket.setNoDelay().setKeepAlive(true).cork();
    socket.once('connect', () => {
      const deadline = this.limit(socket);
      socket.once('secureConnect', () => {
        deadline.cancel();
        socket.uncork();
      });
      socket.once('close', () => deadline.cancel());
      // In TLS 1.3 a server refuses our certificate only after our handshake is done.
      socket.once('error', (error: Error & { code?: string }) => {
        if (!socket.authorized || error.code?.startsWith('ERR_SSL'))
          this.fail(formatHostPort(address, port), causeOf(error));
      });
    });
    return socket;
  }

  private limit(socket: Socket): Timer {
    return this.scheduler.after(this.handshakeTime, () => socket.destroy(new Error('the handshake took too long')));
  }

  private fail(peer: string, cause: string): void {
    this.failures++;
    if (this.scheduler.now() < this.reportedAt + REPORT_INTERVAL) return;
    this.reportedAt = this.scheduler.now();
    this.options.onFailure?.(peer, cause);
  }
}
