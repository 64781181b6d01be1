import { TimerQueue } from '@sidetone/timers';
import type { ByteString } from '../../message/byte-string.js';
import type { SipMessage } from '../../message/message.js';
import { parseMessage } from '../../message/parse.js';
import type { HostPort } from '../../message/uri.js';
import { DEFAULT_SIP_PORT } from '../limits.js';
import { hopKey, ipFamilyOf, type Network } from '../network.js';
import { TransactionLayer, type TransactionPolicy } from '../transaction-layer.js';
import type { Arrival, Hop, TransactionUser } from '../transaction-user.js';
import { seededRandom } from './seeded-random.js';
import { staticResolver, type Zone } from './static-resolver.js';

export interface NetworkConditions {
  readonly seed?: number;
  /** The share of datagrams that are lost. TCP loses nothing. */
  readonly loss?: number;
  /** One way, in milliseconds; by default 1. */
  readonly delay?: number;
  /** Up to this much more delay for each datagram, which reorders them. */
  readonly jitter?: number;
  readonly zone?: Zone;
}

export interface HostOptions {
  /** One address, or one of each IP family. */
  readonly address: string | readonly string[];
  readonly port?: number;
  /** What becomes of a SYN; by default it is accepted. */
  readonly tcp?: 'accepts' | 'refuses' | 'silent';
}

/** One message put on the wire. */
export interface Crossing {
  readonly at: number;
  readonly from: Hop;
  readonly to: Hop;
  readonly text: ByteString;
  /** Undefined when the text is malformed. */
  readonly message: SipMessage | undefined;
  readonly lost: boolean;
}

interface Host {
  readonly addresses: readonly string[];
  readonly port: number;
  readonly tcp: HostOptions['tcp'];
  readonly receive: (text: ByteString, arrival: Arrival) => void;
  /** By remote end. */
  readonly connections: Map<string, { readonly peer: Host; readonly local: Hop }>;
}

const CONNECT_TIMEOUT = 10_000;

/** Hosts that exchange SIP in simulated time. Nothing moves until `clock` is advanced. */
export class SimulatedNetwork {
  readonly crossings: Crossing[] = [];
  /** Loses the messages that it picks, on either transport. */
  drop: (crossing: Omit<Crossing, 'lost'>) => boolean = () => false;
  private readonly hosts: Map<string, Host> = new Map();
  private readonly random: () => number;
  private nextPort: number = 40_000;

  constructor(
    readonly clock: TimerQueue = new TimerQueue(),
    private readonly conditions: NetworkConditions = {},
  ) {
    this.random = seededRandom(conditions.seed ?? 1);
  }

  /** A host with a transaction layer. It replaces any host at the same address and port, as a restart would. */
  attach(options: HostOptions & TransactionPolicy, user: TransactionUser): TransactionLayer {
    const network = this.attachBare(options, (text, arrival) => {
      layer.receive(text, arrival);
    });
    const dns = { resolver: staticResolver(this.conditions.zone ?? {}), random: this.random };
    const layer: TransactionLayer = new TransactionLayer({ ...options, scheduler: this.clock, network, user, dns });
    return layer;
  }

  /** A host without one, which sends and receives text as it is. */
  attachBare(options: HostOptions, receive: Host['receive'] = (): void => undefined): Network {
    const { port = DEFAULT_SIP_PORT, tcp = 'accepts' } = options;
    const host: Host = { addresses: [options.address].flat(), port, tcp, receive, connections: new Map() };
    for (const address of host.addresses) {
      this.detach(address, port);
      this.hosts.set(hopKey({ transport: 'UDP', address, port }), host);
    }
    return {
      sentByFor: (address): HostPort | undefined => {
        const own = this.addressOf(host, address);
        return own === undefined ? undefined : { host: own, port };
      },
      isConnected: (hop): boolean => host.connections.has(hopKey(hop)),
      connect: (hop, done): void => {
        this.connect(host, hop, done);
      },
      transmit: (text, to, _from, failed): void => {
        this.transmit(host, text, to, failed);
      },
    };
  }

  /** Closes all TCP connections of a host. */
  disconnect(address: string, port: number = DEFAULT_SIP_PORT): void {
    const connections = this.hosts.get(hopKey({ transport: 'TCP', address, port }))?.connections;
    for (const { peer, local } of connections?.values() ?? []) peer.connections.delete(hopKey(local));
    connections?.clear();
  }

  /** Takes a host off the network: it hears nothing more, and nothing that it sends gets out. */
  detach(address: string, port: number = DEFAULT_SIP_PORT): void {
    this.disconnect(address, port);
    this.hosts.delete(hopKey({ transport: 'UDP', address, port }));
  }

  private addressOf(host: Host, towards: string): string | undefined {
    return host.addresses.find((address) => ipFamilyOf(address) === ipFamilyOf(towards));
  }

  private connect(host: Host, to: Hop, done: (connected: boolean) => void): void {
    const peer = this.hosts.get(hopKey(to));
    const address = this.addressOf(host, to.address);
    this.clock.after(peer?.tcp === 'silent' ? CONNECT_TIMEOUT : 2 * (this.conditions.delay ?? 1), () => {
      if (peer?.tcp === 'accepts' && address !== undefined && !host.connections.has(hopKey(to))) {
        const local: Hop = { transport: 'TCP', address, port: this.nextPort++ };
        host.connections.set(hopKey(to), { peer, local });
        peer.connections.set(hopKey(local), { peer: host, local: to });
      }
      done(host.connections.has(hopKey(to)));
    });
  }

  private transmit(host: Host, text: ByteString, to: Hop, failed: (() => void) | undefined): void {
    const address = this.addressOf(host, to.address);
    const connection = host.connections.get(hopKey(to));
    const listener: Hop | undefined = address === undefined ? undefined : { ...to, address, port: host.port };
    if (!listener) failed?.();
    else if (this.hosts.get(hopKey(listener)) !== host) return;
    else if (to.transport === 'UDP') this.carry(text, listener, to, undefined);
    else if (connection) this.carry(text, connection.local, to, connection.peer);
    else {
      this.connect(host, to, (connected) => {
        if (connected) this.transmit(host, text, to, failed);
        else failed?.();
      });
    }
  }

  private carry(text: ByteString, from: Hop, to: Hop, connected: Host | undefined): void {
    const { loss = 0, delay = 1, jitter = 0 } = this.conditions;
    const parsed = parseMessage(text);
    const crossing = { at: this.clock.now(), from, to, text, message: parsed.ok ? parsed.message : undefined };
    const lost = this.drop(crossing) || (!connected && this.random() < loss);
    this.crossings.push({ ...crossing, lost });
    if (lost) return;
    this.clock.after(connected ? delay : delay + this.random() * jitter, () => {
      const local = connected ? { ...to, port: connected.port } : to;
      const peer = this.hosts.get(hopKey(local));
      if (!connected || peer === connected) peer?.receive(text, { remote: from, local });
    });
  }
}
