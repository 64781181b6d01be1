/**
 * The number nearest to `reference` whose low 32 bits are `wire`. TSNs are kept in this form, so they compare as
 * plain numbers across a wrap; writing one to a packet cuts it back to 32 bits.
 */
export function unwrapTsn(wire: number, reference: number): number {
  return reference + ((wire - reference) | 0);
}

/** How far `ssn` is ahead of `reference`; negative when it is behind. */
export function ssnDistance(ssn: number, reference: number): number {
  return ((ssn - reference) << 16) >> 16;
}
