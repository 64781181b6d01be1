// Stand-ins for Kubernetes Services. They send to the pods that are ready, each in turn.
import { connect, type AddressInfo } from 'node:net';
import type { Pod } from './pod.js';
import {
  Connections,
  isResponse,
  listenOnTcp,
  listenOnUdp,
  LOOPBACK,
  onMessages,
  sentByOf,
  type Endpoint,
} from './sip-wire.js';

export interface Balancer {
  /** As `host:port`. */
  readonly address: string;
  close(): void;
}

function inTurn(pods: () => readonly Pod[]): () => Endpoint | undefined {
  let turn = 0;
  return () => {
    const ready = pods().filter((pod) => pod.ready);
    const pod = ready[turn++ % ready.length];
    return pod && { address: pod.host, port: pod.place.traffic };
  };
}

/** Spreads message by message, also those of one TCP connection, and changes none. */
export async function startSipBalancer(pods: () => readonly Pod[]): Promise<Balancer> {
  const next = inTurn(pods);
  const udp = await listenOnUdp();
  const tcp = await listenOnTcp(udp.address().port);
  const clients = new Connections();
  udp.on('message', (datagram) => {
    const message = datagram.toString('latin1');
    // A response comes here only when its request asked for rport.
    const to = isResponse(message) ? sentByOf(message) : next();
    if (to) udp.send(datagram, to.port, to.address);
  });
  tcp.on('connection', (client) => {
    const toPods = new Connections();
    clients.add(client).on('close', () => toPods.close());
    onMessages(client, (message) => {
      const to = next();
      if (to) toPods.to(to, (answer) => client.write(answer, 'latin1')).write(message, 'latin1');
    });
  });
  return {
    address: `${LOOPBACK}:${udp.address().port}`,
    close() {
      udp.close();
      tcp.close();
      clients.close();
    },
  };
}

/** Spreads connection by connection. A connection stays with its pod, ready or not. */
export async function startTcpBalancer(pods: () => readonly Pod[]): Promise<Balancer> {
  const next = inTurn(pods);
  const server = await listenOnTcp(0);
  const connections = new Connections();
  server.on('connection', (client) => {
    const to = next();
    connections.add(client);
    if (!to) return void client.resetAndDestroy();
    const pod = connections.add(connect(to.port, to.address));
    client.on('error', () => pod.destroy()).pipe(pod);
    pod.on('error', () => client.destroy()).pipe(client);
  });
  return {
    address: `${LOOPBACK}:${(server.address() as AddressInfo).port}`,
    close() {
      server.close();
      connections.close();
    },
  };
}
