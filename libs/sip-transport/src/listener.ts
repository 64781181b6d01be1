import { createSocket, type Socket as UdpSocket, type SocketOptions } from 'node:dgram';
import { once } from 'node:events';
import { createServer, isIPv6, type AddressInfo, type Server } from 'node:net';
import type { Hop } from '@sidetone/sip';

/** The system may grant less: on Linux, net.core.rmem_max and wmem_max. */
const SOCKET_BUFFER_BYTES: number = 4 * 1024 * 1024;
const FREE_PORT_TRIES: number = 20;

/** UDP and TCP on one address and port, and perhaps TLS on another port. */
export interface Listener {
  readonly udp: UdpSocket;
  readonly tcp: Server;
  readonly family: 4 | 6;
  readonly udpHop: Hop;
  readonly tcpHop: Hop;
  /** It takes plain connections, so that trust and limits apply before any handshake. */
  readonly tls?: { readonly server: Server; readonly hop: Hop };
}

export interface ListenAddress {
  readonly address: string;
  /** Left out without complaint if the machine does not have it, as with ::1 in many containers. */
  readonly optional?: boolean;
}

const hasCode = (error: unknown, ...codes: string[]): boolean =>
  typeof error === 'object' && error !== null && 'code' in error && codes.includes(String(error.code));

export async function closeListener({ udp, tcp, tls }: Pick<Listener, 'udp' | 'tcp' | 'tls'>): Promise<void> {
  const sockets = [udp, tcp, ...(tls ? [tls.server] : [])];
  await Promise.all(sockets.map((socket) => new Promise<void>((done) => socket.close(() => done()))));
}

async function openTls(address: string, wanted: number): Promise<Listener['tls']> {
  const server = createServer({ noDelay: true, keepAlive: true });
  await once(server.listen({ host: address, port: wanted, ipv6Only: isIPv6(address) }), 'listening');
  return { server, hop: { transport: 'TLS', address, port: (server.address() as AddressInfo).port } };
}

async function openListener(address: string, wanted: number, tlsPort: number | undefined): Promise<Listener> {
  const family = isIPv6(address) ? 6 : 4;
  // We only ever give it addresses, and the default would put off each datagram to the next tick.
  const lookup: SocketOptions['lookup'] = (host, _options, done) => done(null, host, family);
  const udp = createSocket({ type: family === 6 ? 'udp6' : 'udp4', ipv6Only: family === 6, lookup });
  const tcp = createServer({ noDelay: true, keepAlive: true });
  try {
    await Promise.all([once(udp, 'listening'), Promise.resolve().then(() => udp.bind(wanted, address))]);
    udp.setRecvBufferSize(SOCKET_BUFFER_BYTES);
    udp.setSendBufferSize(SOCKET_BUFFER_BYTES);
    const bound = udp.address();
    await once(tcp.listen({ host: address, port: bound.port, ipv6Only: family === 6 }), 'listening');
    const place = { address: bound.address, port: bound.port };
    const tls = tlsPort === undefined ? undefined : await openTls(bound.address, tlsPort);
    return { udp, tcp, tls, family, udpHop: { transport: 'UDP', ...place }, tcpHop: { transport: 'TCP', ...place } };
  } catch (error) {
    await closeListener({ udp, tcp });
    throw error;
  }
}

/** All or nothing. With port 0, it finds one port that is free on both transports at every address. */
export async function openListeners(
  addresses: readonly ListenAddress[],
  port: number,
  tlsPort: number | undefined,
  adopt: (listener: Listener) => void,
): Promise<Listener[]> {
  for (let tries = 1; ; tries++) {
    const listeners: Listener[] = [];
    try {
      for (const { address, optional } of addresses) {
        const [first] = listeners;
        const opening = openListener(address, first?.udpHop.port ?? port, first?.tls?.hop.port ?? tlsPort);
        const listener = await opening.catch((error: unknown) => {
          if (optional && hasCode(error, 'EADDRNOTAVAIL', 'EAFNOSUPPORT')) return undefined;
          throw error;
        });
        if (listener) listeners.push(listener);
      }
      if (listeners.length === 0) throw new Error('There is no address to listen on for SIP');
      listeners.forEach(adopt);
      return listeners;
    } catch (error) {
      await Promise.all(listeners.map(closeListener));
      if ((port !== 0 && tlsPort !== 0) || tries === FREE_PORT_TRIES || !hasCode(error, 'EADDRINUSE')) throw error;
    }
  }
}
