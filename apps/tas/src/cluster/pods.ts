import { cluster } from '@sidetone/contracts';
import type { Service } from '@sidetone/platform';
import { RpcClient } from '@sidetone/rpc';
import { parseHostPort } from '@sidetone/sip';

export type PodOperation = NonNullable<cluster.PodRequest['operation']>;
export type PodOutcome = NonNullable<cluster.PodResponse['outcome']>;

const STATUS_TIMEOUT = 1500;
/** A pod that has left the group may still forward, and is forgotten once it has been silent for this long. */
const FORGET_AFTER = 30_000;

interface Pod {
  readonly client: RpcClient<cluster.PodRequest, cluster.PodResponse>;
  status: cluster.PodStatus | undefined;
  lastHeard: number;
}

/** The other pods of this TAS, by address. */
export class Pods {
  private readonly pods: Map<string, Pod> = new Map();
  private members: readonly string[] = [];

  constructor(
    private readonly service: Pick<Service, 'scheduler' | 'logger' | 'settings'>,
    readonly self: string,
    private readonly onChange: () => void,
  ) {}

  get addresses(): string[] {
    return [...this.pods.keys()];
  }

  get healthy(): string[] {
    return this.addresses.filter((address) => this.isHealthy(address));
  }

  /** Whether some other pod could take this one's partitions. */
  get hasSuccessor(): boolean {
    return this.members.some((address) => this.pods.has(address) && this.pods.get(address)?.status?.draining !== true);
  }

  isMember(address: string): boolean {
    return this.members.includes(address);
  }

  /** Connected, and not known to be frozen. */
  isHealthy(address: string): boolean {
    const pod = this.pods.get(address);
    return pod?.client.connected === true && this.service.scheduler.now() - pod.lastHeard < 2 * STATUS_TIMEOUT;
  }

  setMembers(members: readonly string[]): void {
    this.members = members;
    for (const address of members) this.meet(address);
  }

  meet(address: string): void {
    const place = this.pods.has(address) || address === this.self ? undefined : parseHostPort(address);
    if (place?.port === undefined) return;
    const { scheduler, logger, settings } = this.service;
    const client: Pod['client'] = new RpcClient(cluster.PodServiceDefinition, {
      address: { host: place.host, port: place.port },
      scheduler,
      logger,
      tls: settings.rpc.tls,
      onConnectionChange: (connected): void => {
        if (connected) pod.lastHeard = scheduler.now();
        this.onChange();
      },
    });
    const pod: Pod = { client, status: undefined, lastHeard: scheduler.now() };
    this.pods.set(address, pod);
  }

  /** Undefined when the pod did not answer. */
  async ask(address: string, operation: PodOperation, timeout: number): Promise<PodOutcome | undefined> {
    const result = await this.pods.get(address)?.client.request({ operation }, timeout);
    return result?.ok ? result.response.outcome : undefined;
  }

  /** What the pods that answer say that they own. */
  async poll(): Promise<cluster.Ownership[]> {
    const statuses = await Promise.all([...this.pods].map(([address, pod]) => this.pollOne(address, pod)));
    return statuses.flatMap((status) => status?.owned ?? []);
  }

  close(): void {
    for (const { client } of this.pods.values()) client.close();
    this.pods.clear();
  }

  private async pollOne(address: string, pod: Pod): Promise<cluster.PodStatus | undefined> {
    const outcome = await this.ask(address, { $case: 'status', value: {} }, STATUS_TIMEOUT);
    const now = this.service.scheduler.now();
    if (outcome?.$case === 'status') {
      pod.lastHeard = now;
      return (pod.status = outcome.value);
    }
    if (!this.isMember(address) && now - pod.lastHeard > FORGET_AFTER && this.pods.get(address) === pod) {
      this.pods.delete(address);
      pod.client.close();
    }
    return undefined;
  }
}
