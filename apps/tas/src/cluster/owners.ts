import { setTimeout as sleep } from 'node:timers/promises';
import type { cluster } from '@sidetone/contracts';
import { StaleEpochError, type OwnedPartition, type Partitions } from '@sidetone/event-log';
import type { Logger } from '@sidetone/platform';
import type { Pods } from './pods.js';

/** A pod with a long spool needs this long to publish it. */
const HANDOVER_LIMIT = 60_000;
const HANDOVER_TRY = 1000;
/** The group says that a member is alive, so it gets this long to become reachable. */
const MEMBER_PATIENCE = 5000;
const RETRY_DELAY = 1000;

/** A partition while this pod serves it. */
export interface Tenant {
  /** Finishes what is under way, and then stops. */
  handOver(): Promise<void>;
  /** Stops at once, and sends nothing more. */
  abandon(): void;
  /** Resolves once the next owner can read all its records. */
  publish(): Promise<void>;
}

export interface OwnersOptions<Served extends Tenant> {
  readonly partitions: Partitions;
  readonly pods: Pods;
  readonly logger: Logger;
  readonly holds: () => boolean;
  /** Recovers the calls. It returns the step that starts serving them, in case the partition is still wanted. */
  readonly prepare: (partition: number, log: OwnedPartition) => Promise<() => Served>;
  readonly onChange: () => void;
}

interface Slot<Served> {
  owner: string | undefined;
  epoch: number;
  taking: AbortController | undefined;
  served: Served | undefined;
  leaving: Served | undefined;
  left: Promise<void>;
}

/** Who owns each partition, and the passing of partitions to and from this pod. */
export class Owners<Served extends Tenant> {
  private readonly slots: Slot<Served>[];
  private stopping: boolean = false;

  constructor(private readonly options: OwnersOptions<Served>) {
    const vacant = { owner: undefined, epoch: -1, taking: undefined, served: undefined, leaving: undefined };
    this.slots = Array.from({ length: options.partitions.count }, () => ({ ...vacant, left: Promise.resolve() }));
  }

  get served(): Served[] {
    return this.slots.flatMap(({ served }) => served ?? []);
  }

  /** Served, or being taken over. */
  get own(): cluster.Ownership[] {
    const { self } = this.options.pods;
    return this.slots.flatMap(({ owner, epoch }, partition) => (owner === self ? { partition, epoch, owner } : []));
  }

  get isTaking(): boolean {
    return this.slots.some(({ taking }) => taking);
  }

  get isLeaving(): boolean {
    return this.slots.some(({ leaving }) => leaving);
  }

  get isAssigned(): boolean {
    return this.slots.every(({ owner }) => owner !== undefined);
  }

  ownerOf(partition: number): string | undefined {
    return this.slots[partition]?.owner;
  }

  servedAt(partition: number): Served | undefined {
    return this.slots[partition]?.served;
  }

  /** Takes the word of the group or of another pod. Resolves once this pod has let go, if it had to. */
  learn({ partition, epoch, owner }: cluster.Ownership): Promise<void> {
    const slot = this.slots[partition];
    if (!slot) return Promise.resolve();
    if (epoch > slot.epoch || (epoch === slot.epoch && slot.owner === undefined)) {
      this.letGo(slot, this.options.holds());
      slot.owner = owner;
      slot.epoch = epoch;
      if (owner === this.options.pods.self && !this.stopping) void this.take(slot, { partition, epoch, owner });
      this.options.onChange();
    }
    return slot.left;
  }

  /** Others may own everything by now. */
  abandonAll(): void {
    for (const slot of this.slots) {
      slot.leaving?.abandon();
      this.letGo(slot, false);
      if (slot.owner === this.options.pods.self) slot.owner = undefined;
    }
  }

  /** For the end of the process. */
  async leaveAll(): Promise<void> {
    this.stopping = true;
    for (const slot of this.slots) this.letGo(slot, this.options.holds());
    await Promise.all(this.slots.map(({ left }) => left));
  }

  private letGo(slot: Slot<Served>, gracefully: boolean): void {
    const { served } = slot;
    slot.taking?.abort();
    slot.taking = slot.served = undefined;
    if (!served) return;
    if (!gracefully) served.abandon();
    slot.leaving = served;
    // Even an abandoned partition may have records in the spool, which the next owner must not fence off.
    slot.left = (gracefully ? served.handOver() : Promise.resolve())
      .then(() => served.publish())
      .catch((err: unknown) => this.options.logger.error({ err }, 'a partition was not handed over whole'))
      .finally(() => {
        if (slot.leaving === served) slot.leaving = undefined;
      });
  }

  private async take(slot: Slot<Served>, ownership: cluster.Ownership): Promise<void> {
    const { partitions, pods, logger, prepare, onChange } = this.options;
    const { partition, epoch } = ownership;
    const taking = (slot.taking = new AbortController());
    const { signal } = taking;
    await Promise.all([slot.left, ...pods.addresses.map((address) => this.awaitHandOver(address, ownership, signal))]);
    while (slot.taking === taking) {
      try {
        const serve = await prepare(partition, await partitions.take(partition, epoch, signal));
        if (signal.aborted) return;
        slot.taking = undefined;
        slot.served = serve();
        onChange();
      } catch (err) {
        if (signal.aborted || err instanceof StaleEpochError) return;
        logger.error({ err, partition }, 'a partition could not be taken over; trying again');
        slot.taking = taking;
        await sleep(RETRY_DELAY);
      }
    }
  }

  /** Any pod may be the last owner. One that lives must publish its records before we fence it off. */
  private async awaitHandOver(address: string, ownership: cluster.Ownership, signal: AbortSignal): Promise<void> {
    const { pods } = this.options;
    const began = performance.now();
    for (let waited = 0; !signal.aborted && waited < HANDOVER_LIMIT; waited = performance.now() - began) {
      if (pods.isHealthy(address)) {
        if (await pods.ask(address, { $case: 'handOver', value: ownership }, HANDOVER_TRY)) return;
      } else if (!pods.isMember(address) || waited > MEMBER_PATIENCE) return;
      await sleep(20);
    }
  }
}
