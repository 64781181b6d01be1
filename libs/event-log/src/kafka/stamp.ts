// The header that every message carries, and the rules by which a reader passes over a message.

export const STAMP_HEADER: string = 'sidetone';
/** Writers of one partition whose repeats a reader still recognises: those heard from last. */
const REMEMBERED_ORIGINS: number = 64;

export interface Stamp {
  /** 0 but for the TAS. */
  readonly epoch: number;
  /** Names one run of one process. */
  readonly origin: string;
  /** Rises with each record of that origin. */
  readonly serial: number;
}

export const formatStamp = ({ epoch, origin, serial }: Stamp): string => `${epoch}:${origin}:${serial}`;

/** Undefined for a message that Sidetone did not write. */
export function parseStamp(header: unknown): Stamp | undefined {
  const [, epoch, origin, serial] = /^(\d+):([\w-]+):(\d+)/.exec(String(header)) ?? [];
  return origin ? { epoch: Number(epoch), origin, serial: Number(serial) } : undefined;
}

export type SieveState = readonly [epoch: number, serials: readonly (readonly [string, number])[]];

/** Follows one partition, from its start or from a record that it would have let through. */
export class Sieve {
  /** The latest so far. */
  epoch: number;
  private readonly serials: Map<string, number>;

  constructor([epoch, serials]: SieveState = [0, []]) {
    this.epoch = epoch;
    this.serials = new Map(serials);
  }

  get state(): SieveState {
    return [this.epoch, [...this.serials]];
  }

  /** False for a stale owner's record, and for a repeat. */
  admits({ epoch, origin, serial }: Stamp): boolean {
    if (epoch < this.epoch || serial <= (this.serials.get(origin) ?? 0)) return false;
    this.epoch = epoch;
    this.serials.delete(origin);
    this.serials.set(origin, serial);
    if (this.serials.size > REMEMBERED_ORIGINS) this.serials.delete(this.serials.keys().next().value ?? '');
    return true;
  }
}
