import type { Listing } from '../packages/listing.js';

/** The bootstrap application is kept among the others, under an id that no package can have. */
export const BOOTSTRAP_ID: string = '(bootstrap)';

export interface Application {
  readonly appId: string;
  /** As properties.json has it. */
  readonly version: string;
  readonly etag: string;
  readonly size: number;
  readonly sha256: string;
  /** Milliseconds since 1970. */
  readonly uploadedAt: number;
  readonly listing: Listing;
  /** It is only for the subscribers listed with it. */
  readonly restricted: boolean;
}

/** The time comes first because a terminal runs the bootstrap version whose etag sorts last. */
export function etagOf({ uploadedAt, sha256 }: Pick<Application, 'uploadedAt' | 'sha256'>): string {
  return `${new Date(uploadedAt).toISOString().replace(/\D/g, '')}-${sha256.slice(0, 8)}`;
}
