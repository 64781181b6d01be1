import { setTimeout as sleep } from 'node:timers/promises';
import { formatAddress, UserError, type Address } from '@sidetone/platform';
import { Connection, type ConnectionOptions } from './connection.js';
import { errorTypeOf, type Broker } from './kafkajs.js';

/** Milliseconds. Retries are quick and do not back off: a member must be heard within its session. */
export const RETRY_DELAY: number = 200;
export const REQUEST_TIMEOUT: number = 10_000;
const LOOKUP_TIMEOUT: number = 3000;

export interface ClientOptions extends ConnectionOptions {
  readonly brokers: readonly Address[];
}

export type Request<Response> = (broker: Broker) => Promise<Response>;

/** Repeats an attempt until it succeeds, the signal aborts, or `onFault` throws. */
export async function persist<Result>(
  attempt: () => Promise<Result>,
  signal: AbortSignal | undefined,
  onFault: (error: unknown) => void,
): Promise<Result> {
  for (;;) {
    signal?.throwIfAborted();
    try {
      return await attempt();
    } catch (error) {
      signal?.throwIfAborted();
      onFault(error);
      await sleep(RETRY_DELAY, undefined, { signal });
    }
  }
}

/**
 * A connection to each broker that is asked something. A broker answers a connection's requests in turn, so whatever
 * must not wait behind other work has a client of its own. It never retries.
 */
export class Client {
  private readonly connections: Map<string, Connection> = new Map();
  private readonly leaders: Map<string, Promise<Address[]>> = new Map();
  private candidates: readonly Address[];
  private turn: number = 0;
  private coordinator: Address | undefined;
  private closed: boolean = false;

  constructor(private readonly options: ClientOptions) {
    this.candidates = options.brokers;
  }

  async ask<Response>(
    address: Address,
    request: Request<Response>,
    timeout: number = REQUEST_TIMEOUT,
  ): Promise<Response> {
    if (this.closed) throw new Error('the connection to Kafka was closed');
    const name = formatAddress(address);
    let connection = this.connections.get(name);
    if (!connection || connection.isClosed)
      this.connections.set(name, (connection = new Connection(address, this.options)));
    try {
      return await connection.request(timeout, request);
    } catch (error) {
      this.leaders.clear();
      throw error;
    }
  }

  /** Asks the broker that answered last, and the others in turn if it is away. */
  async askAny<Response>(request: Request<Response>, timeout: number = LOOKUP_TIMEOUT): Promise<Response> {
    const { candidates, turn } = this;
    let fault: unknown;
    for (const step of candidates.keys()) {
      const address = candidates[(turn + step) % candidates.length];
      try {
        if (address) return await this.ask(address, request, timeout);
      } catch (error) {
        this.turn = turn + step + 1;
        if (errorTypeOf(error) !== undefined || error instanceof UserError) throw error;
        fault = error;
      }
    }
    throw fault;
  }

  async askCoordinator<Response>(groupId: string, request: Request<Response>, timeout?: number): Promise<Response> {
    try {
      const find: Request<{ coordinator: Address }> = (broker) =>
        broker.findGroupCoordinator({ groupId, coordinatorType: 0 });
      this.coordinator ??= (await this.askAny(find)).coordinator;
      return await this.ask(this.coordinator, request, timeout);
    } catch (error) {
      if (errorTypeOf(error) !== 'REBALANCE_IN_PROGRESS') this.coordinator = undefined;
      throw error;
    }
  }

  /** By partition. They are remembered until a request fails. */
  leadersOf(topic: string): Promise<Address[]> {
    const leaders = this.leaders.get(topic) ?? this.findLeaders(topic);
    this.leaders.set(topic, leaders);
    leaders.catch(() => this.leaders.delete(topic));
    return leaders;
  }

  close(): void {
    this.closed = true;
    for (const connection of this.connections.values()) connection.close();
  }

  private async findLeaders(topic: string): Promise<Address[]> {
    const { brokers, topicMetadata } = await this.askAny((broker) => broker.metadata([topic]));
    const nodes = new Map(brokers.map(({ nodeId, host, port }) => [nodeId, { host, port }]));
    const known = [...this.options.brokers, ...nodes.values()];
    this.candidates = [...new Map(known.map((address) => [formatAddress(address), address])).values()];
    const partitions = topicMetadata.flatMap(({ partitionMetadata }) => partitionMetadata);
    return partitions
      .sort((a, b) => a.partitionId - b.partitionId)
      .map(({ partitionId, leader }) => {
        const address = nodes.get(leader);
        if (!address) throw new Error(`partition ${partitionId} of ${topic} has no leader`);
        return address;
      });
  }
}
