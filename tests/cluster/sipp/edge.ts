import type { Socket as UdpSocket } from 'node:dgram';
import type { Server, Socket } from 'node:net';
import {
  Connections,
  endpointIn,
  isResponse,
  listenOnTcp,
  listenOnUdp,
  LOOPBACK,
  onMessages,
  sentByOf,
} from '../../support/cluster/sip-wire.js';
import { freePort } from '../../support/ports.js';
import { valueOf } from '../../support/sip-socket.js';

export type Transport = 'udp' | 'tcp';

const transactionOf = (message: string): string => `${valueOf(message, 'Via')} ${valueOf(message, 'CSeq')}`;

/**
 * The S-CSCF's transport layer, in front of one SIPp, which could itself talk to only one address. It changes nothing.
 * A request goes where its Route or Request-URI says, and a response where its Via says (RFC 3261 18.2.2).
 */
export class Edge {
  /** Sees each message, with the address that it came from unless that is SIPp. If it gives false, the message is lost. */
  onMessage: (message: string, source: string | undefined) => boolean = () => true;
  readonly errors: unknown[] = [];
  private closed = false;
  private readonly connections = new Connections();
  private readonly connectionOf = new Map<string, Socket>();

  private constructor(
    readonly sippPort: number,
    private readonly udp: UdpSocket,
    private readonly tcp: Server | undefined,
  ) {
    udp.on('message', (datagram, { address, port }) => {
      const message = datagram.toString('latin1');
      try {
        if (address !== LOOPBACK || port !== sippPort) this.takeIn(message, address);
        else if (this.onMessage(message, undefined)) this.sendOut(message);
      } catch (error) {
        this.errors.push(error);
      }
    });
    tcp?.on('connection', (socket) => onMessages(this.connections.add(socket), (text) => this.onStream(text, socket)));
  }

  /** The transport is that towards the TAS. SIPp's side is always UDP. */
  static async open(transport: Transport): Promise<Edge> {
    const udp = await listenOnUdp();
    return new Edge(await freePort(), udp, transport === 'tcp' ? await listenOnTcp(udp.address().port) : undefined);
  }

  get address(): string {
    return `${LOOPBACK}:${this.udp.address().port}`;
  }

  toSipp(message: string): void {
    if (!this.closed) this.udp.send(Buffer.from(message, 'latin1'), this.sippPort, LOOPBACK);
  }

  close(): void {
    this.closed = true;
    this.udp.close();
    this.tcp?.close();
    this.connections.close();
  }

  private takeIn(message: string, source: string): void {
    if (this.onMessage(message, source)) this.toSipp(message);
  }

  private onStream(message: string, socket: Socket): void {
    if (!isResponse(message)) this.connectionOf.set(transactionOf(message), socket);
    this.takeIn(message, socket.remoteAddress ?? '');
  }

  private sendOut(message: string): void {
    const to = isResponse(message) ? sentByOf(message) : endpointIn(valueOf(message, 'Route') || message);
    if (!this.tcp) return this.udp.send(Buffer.from(message, 'latin1'), to.port, to.address);
    const back = this.connectionOf.get(transactionOf(message));
    const socket = back?.writable ? back : this.connections.to(to, (text, from) => this.onStream(text, from));
    socket.write(message, 'latin1');
  }
}
