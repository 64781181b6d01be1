/** A path into a document as its author would write it: `tas.trustedPeers[2]`. */
export const keyPath = (path: readonly PropertyKey[]): string =>
  path.map((key, index) => (typeof key === 'number' ? `[${key}]` : `${index ? '.' : ''}${String(key)}`)).join('');
