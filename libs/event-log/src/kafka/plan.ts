// What the group's leader makes of the members' reports. Both travel as JSON, so fields may only be added.

export interface Owner {
  /** Kafka's member id, which a restart or an expulsion changes. */
  readonly id: string;
  readonly address: string;
  readonly epoch: number;
}

export interface Plan {
  readonly generation: number;
  /** The epoch of the partitions that changed hands in this generation. It orders plans even across groups. */
  readonly epoch: number;
  readonly members: readonly Pick<Owner, 'id' | 'address'>[];
  /** By partition. */
  readonly owners: readonly Owner[];
}

export interface Report {
  readonly address: string;
  readonly sentAt: number;
  readonly draining: boolean;
  /** The last that it received. */
  readonly plan?: Plan | undefined;
  /** By partition: an epoch that it found in the log when it came with an earlier one. */
  readonly fenced: Readonly<Record<number, number>>;
}

export interface Candidate extends Report {
  readonly id: string;
}

/** A process that was killed while it waited to join is still a member, beside its successor at the same address. */
function onePerAddress(reports: readonly Candidate[]): Candidate[] {
  const oldestFirst = reports.toSorted((a, b) => a.sentAt - b.sentAt);
  const newest = new Map(oldestFirst.map((report) => [report.address, report]));
  return [...newest.values()].sort((a, b) => (a.address < b.address ? -1 : 1));
}

/** Shares differ by one at most, and as few partitions move as that allows. */
function distribute(members: readonly Candidate[], before: readonly (string | undefined)[]): Candidate[] {
  const staying = members.filter(({ draining }) => !draining);
  const shares = (staying.length > 0 ? staying : members)
    .map((member) => ({ member, partitions: [...before.keys()].filter((each) => before[each] === member.address) }))
    .sort((a, b) => b.partitions.length - a.partitions.length);
  // Between members that are all about to go, evening out would only move calls once more.
  if (staying.length > 0) {
    shares.forEach(({ partitions }, rank) => partitions.splice(Math.ceil((before.length - rank) / shares.length)));
  }
  const kept = new Map(shares.flatMap(({ member, partitions }) => partitions.map((each) => [each, member] as const)));
  return before.map((_, partition) => {
    const keeper = kept.get(partition);
    if (keeper) return keeper;
    const least = shares.reduce((a, b) => (b.partitions.length < a.partitions.length ? b : a));
    least.partitions.push(partition);
    return least.member;
  });
}

/** `now` puts a new epoch above those of a group that no member remembers. */
export function planOf(reports: readonly Candidate[], count: number, generation: number, now: number): Plan {
  const [last] = reports.flatMap(({ plan }) => plan ?? []).sort((a, b) => b.epoch - a.epoch);
  const fenced = Array.from({ length: count }, (_, each) =>
    Math.max(...reports.map((report) => report.fenced[each] ?? 0)),
  );
  const epoch = Math.max(Math.floor(now), last?.epoch ?? 0, ...fenced) + 1;
  // Of a generation that nobody here saw the end of, it is unknown who was given what.
  const unbroken = last?.generation === generation - 1;
  const members = onePerAddress(reports);
  const before = fenced.map((_, partition) => last?.owners[partition]?.address);
  const owners = distribute(members, before).map(({ id, address }, partition): Owner => {
    const owner = last?.owners[partition];
    return unbroken && owner?.id === id && owner.epoch >= (fenced[partition] ?? 0) ? owner : { id, address, epoch };
  });
  return { generation, epoch, members: members.map(({ id, address }) => ({ id, address })), owners };
}
