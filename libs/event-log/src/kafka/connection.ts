import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { formatAddress, type Address, type Logger } from '@sidetone/platform';
import { createBroker, errorTypeOf, type Broker } from './kafkajs.js';
import { explainRefusal, type Security } from './security.js';

const CONNECT_TIMEOUT: number = 2000;
const KEEP_ALIVE: number = 60_000;

export interface ConnectionOptions extends Security {
  readonly clientId: string;
  readonly logger: Logger;
}

/** One socket to one broker. It ends at its first fault, so nothing is ever sent behind a request that was given up. */
export class Connection {
  private fault: Error | undefined;
  private socket: Socket | undefined;
  private readonly name: string;
  private readonly connected: Promise<Broker>;
  private readonly pending: Set<(error: Error) => void> = new Set();

  constructor(
    private readonly address: Address,
    private readonly options: ConnectionOptions,
  ) {
    const { clientId, sasl, logger } = options;
    const socketFactory = ({ onConnect }: { onConnect: () => void }): Socket => this.open(onConnect);
    const broker = createBroker(
      { ...address, clientId, sasl, connectionTimeout: CONNECT_TIMEOUT, socketFactory },
      logger,
    );
    this.name = formatAddress(address);
    this.connected = broker.connect().then(() => broker);
    this.connected.catch((error: unknown) => this.close(error as Error));
  }

  get isClosed(): boolean {
    return this.fault !== undefined;
  }

  async request<Response>(timeout: number, send: (broker: Broker) => Promise<Response>): Promise<Response> {
    const { promise, resolve, reject } = Promise.withResolvers<Response>();
    const timer = setTimeout(() => this.close(new Error(`${this.name} gave no answer in ${timeout} ms`)), timeout);
    this.pending.add(reject);
    this.connected.then(send).then(resolve, reject);
    try {
      return await promise;
    } catch (error) {
      if (errorTypeOf(error) === undefined) this.close(error as Error);
      throw explainRefusal(error, this.name);
    } finally {
      clearTimeout(timer);
      this.pending.delete(reject);
    }
  }

  close(fault: Error = new Error('the connection to Kafka was closed')): void {
    if (this.fault) return;
    this.fault = fault;
    for (const reject of this.pending) reject(fault);
    this.socket?.destroy(fault);
  }

  private open(onConnect: () => void): Socket {
    if (this.fault) throw this.fault;
    const { host, port } = this.address;
    const { tls, sasl } = this.options;
    const socket = tls
      ? connectTls({ host, port, secureContext: tls, servername: isIP(host) ? undefined : host }, onConnect)
      : connect({ host, port }, onConnect);
    const hint = tls && sasl ? '' : ' (it is stopping, or wants TLS or SASL)';
    socket.on('end', () => this.close(new Error(`${this.name} closed the connection${hint}`)));
    socket.on('error', (error: Error) => this.close(error));
    return (this.socket = socket.setNoDelay().setKeepAlive(true, KEEP_ALIVE));
  }
}
