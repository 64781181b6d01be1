// A call's key sorts by time and names its partition. Our tags begin with it, so they name the partition too.

const TAG = /(?:^[0-9a-z]{17}|_(\d{1,5}))\.[0-9a-f]+$/;

export const newCallKey = (now: number, random: string, partition: number): string =>
  `${Math.floor(now).toString(36).padStart(9, '0')}${random.slice(0, 8)}_${partition}`;

/** For the refusal of a request that became no call. Its ACK must still find the transaction. */
export const refusalTag = (random: string, partition: number): string => `_${partition}.${random.slice(0, 8)}`;

/** Undefined for a tag that is not ours. A key without a partition is from a log that has only one. */
export function partitionOfTag(tag: string): number | undefined {
  const match = TAG.exec(tag);
  return match ? Number(match[1] ?? 0) : undefined;
}
