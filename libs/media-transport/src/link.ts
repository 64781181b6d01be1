import { randomBytes } from 'node:crypto';
import { type DtlsCloseCause, DtlsConnection, type DtlsOptions } from '@sidetone/dtls';
import type { AssociationListener, AssociationOptions, CloseCause } from '@sidetone/sctp';
import { Association, SEED_SIZE } from '@sidetone/sctp';
import type { MediaSocket } from './media-socket.js';

export type DisconnectCause = DtlsCloseCause | CloseCause | 'internal-error';

export interface LinkListener extends Omit<AssociationListener, 'transmit' | 'closed'> {
  /** Not called after `close`. */
  ended(cause: DisconnectCause, detail: string): void;
}

/** One SCTP association on one DTLS connection. When either ends, so does the other. */
export class Link {
  readonly association: Association;
  /** Whether the DTLS handshake has been completed. */
  secured: boolean = false;
  private readonly dtls: DtlsConnection;
  private over: boolean = false;

  constructor(
    private readonly socket: MediaSocket,
    dtls: DtlsOptions,
    sctp: Omit<AssociationOptions, 'seed'>,
    private readonly listener: LinkListener,
  ) {
    this.association = new Association(
      { ...sctp, seed: randomBytes(SEED_SIZE) },
      { ...listener, transmit: (packet): void => this.dtls.send(packet), closed: (cause): void => this.end(cause, '') },
    );
    this.dtls = new DtlsConnection(dtls, {
      transmit: (datagram): void => socket.send(datagram),
      connected: (): void => {
        this.secured = true;
        // Both ends send INIT, whatever their DTLS roles (RFC 8841 9.3).
        this.association.connect();
      },
      data: (packet): void => {
        if (!this.association.receive(packet)) socket.traffic.malformed++;
      },
      closed: (cause, detail): void => this.end(cause, detail),
    });
  }

  start(): void {
    this.dtls.start();
  }

  receive(datagram: Buffer): void {
    try {
      if (!this.dtls.receive(datagram)) this.socket.traffic.malformed++;
    } catch (error) {
      // Whatever one peer's packet set off, the other calls of this process go on.
      if (this.over) throw error;
      this.end('internal-error', error instanceof Error ? (error.stack ?? error.message) : String(error));
    }
  }

  /** Sends ABORT and close_notify. */
  close(): void {
    this.over = true;
    this.association.abort();
    this.dtls.close();
  }

  private end(cause: DisconnectCause, detail: string): void {
    if (this.over) return;
    this.close();
    this.listener.ended(cause, detail);
  }
}
