import { createHmac, timingSafeEqual } from 'node:crypto';

/** 96 bits, in characters that a SIP URI takes as they are. No part may hold a line break. */
export const sign = (secret: Uint8Array, ...parts: string[]): string =>
  createHmac('sha256', secret).update(parts.join('\n')).digest('base64url').slice(0, 16);

export function equalSecrets(given: string, expected: string): boolean {
  const [a, b] = [Buffer.from(given), Buffer.from(expected)];
  return a.length === b.length && timingSafeEqual(a, b);
}
