/** The hash functions of RFC 8122 that are accepted, strongest first, with their sizes. */
const HASHES: readonly (readonly [name: string, size: number])[] = [
  ['SHA512', 64],
  ['SHA384', 48],
  ['SHA256', 32],
  ['SHA224', 28],
  ['SHA1', 20],
];

/** The peer's certificate must have one of `digests`. */
export interface ExpectedCertificate {
  readonly hash: string;
  readonly digests: readonly Buffer[];
}

/**
 * Reads values such as "sha-256 0A:1B:...". Only those of the strongest hash count (RFC 8122 5.1); nothing is
 * returned if none is usable.
 */
export function parseFingerprints(fingerprints: readonly string[]): ExpectedCertificate | undefined {
  const parsed = fingerprints.map((text) => /^SHA-?(\d+)\s+((?:[0-9A-F]{2}:)+[0-9A-F]{2})$/i.exec(text.trim()));
  for (const [hash, size] of HASHES) {
    const digests = parsed
      .filter((match) => match?.[1] === hash.slice('SHA'.length))
      .map((match) => Buffer.from(match?.[2]?.replaceAll(':', '') ?? '', 'hex'))
      .filter((digest) => digest.length === size);
    if (digests.length > 0) return { hash, digests };
  }
  return undefined;
}
