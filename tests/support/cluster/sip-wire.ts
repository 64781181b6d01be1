// What the balancer and the edge share: SIP as plain text on bare sockets.
import { createSocket, type Socket as UdpSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect, createServer, type Server, type Socket } from 'node:net';
import { freePort } from '../ports.js';
import { valueOf } from '../sip-socket.js';

export const LOOPBACK = '127.0.0.1';

export interface Endpoint {
  readonly address: string;
  readonly port: number;
}

export const isResponse = (message: string): boolean => message.startsWith('SIP/2.0 ');

/** The first address in a URI or a Via. Nothing but loopback is ever sent to. */
export function endpointIn(text: string): Endpoint {
  const [, address, port] = /^[^;]*?\b(127\.0\.0\.\d+):(\d+)/.exec(text) ?? [];
  if (!address) throw new Error(`"${text}" names no loopback address and port`);
  return { address, port: Number(port) };
}

export const sentByOf = (message: string): Endpoint => endpointIn(valueOf(message, 'Via'));

export function onMessages(socket: Socket, take: (message: string) => void): Socket {
  let pending = '';
  return socket.setEncoding('latin1').on('data', (data: string) => {
    pending += data;
    for (;;) {
      pending = pending.trimStart();
      const head = pending.indexOf('\r\n\r\n');
      const end = head + 4 + Number(valueOf(pending.slice(0, head), 'Content-Length'));
      if (head < 0 || pending.length < end) return;
      take(pending.slice(0, end));
      pending = pending.slice(end);
    }
  });
}

/** TCP connections that are closed together. An error closes only its own. */
export class Connections {
  private readonly all = new Set<Socket>();
  private readonly dialled = new Map<string, Socket>();

  add(socket: Socket): Socket {
    this.all.add(socket);
    socket.on('error', () => undefined).on('close', () => this.all.delete(socket));
    return socket.setNoDelay();
  }

  /** The open connection to there, or a new one whose messages go to `take`. */
  to({ address, port }: Endpoint, take: (message: string, socket: Socket) => void): Socket {
    const known = this.dialled.get(`${address}:${port}`);
    if (known?.writable) return known;
    const socket = this.add(connect(port, address));
    this.dialled.set(`${address}:${port}`, socket);
    return onMessages(socket, (message) => take(message, socket));
  }

  close(): void {
    for (const socket of this.all) socket.destroy();
  }
}

export async function listenOnTcp(port: number): Promise<Server> {
  const server = createServer().listen(port, LOOPBACK);
  await once(server, 'listening');
  return server;
}

/** Its port is free on TCP too. */
export async function listenOnUdp(): Promise<UdpSocket> {
  const socket = createSocket({ type: 'udp4', recvBufferSize: 4 << 20 }).bind(await freePort(), LOOPBACK);
  await once(socket, 'listening');
  return socket;
}
