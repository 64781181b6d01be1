import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { createServer, isIPv6, type AddressInfo } from 'node:net';

const given = new Set<number>();

/** A port that is free on UDP and TCP, for a program that cannot bind port 0. None is given twice. */
export async function freePort(host = '127.0.0.1'): Promise<number> {
  for (;;) {
    const server = createServer().listen(0, host);
    await once(server, 'listening');
    const { port } = server.address() as AddressInfo;
    const socket = createSocket(isIPv6(host) ? 'udp6' : 'udp4').bind(port, host);
    const free = await once(socket, 'listening').then(Boolean, () => false);
    await Promise.all([once(server.close(), 'close'), once(socket.close(), 'close')]);
    if (free && !given.has(port)) {
      given.add(port);
      return port;
    }
  }
}

/** Asks Linux, since a probe would disturb the program that is about to listen. */
export function isListening(transport: 'udp' | 'tcp', port: number): boolean {
  const local = port.toString(16).toUpperCase().padStart(4, '0');
  const row = new RegExp(`^ *\\d+: \\w+:${local} \\w+:0000 `, 'm');
  const tables = [`/proc/net/${transport}`, `/proc/net/${transport}6`].filter(existsSync);
  return tables.some((table) => row.test(readFileSync(table, 'utf8')));
}
