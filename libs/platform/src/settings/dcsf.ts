import { z } from 'zod';
import type { Address } from '../address.js';
import { address, listen, port, section, text, wholeNumber, leaseSeconds } from './fields.js';
import type { HttpSettings, Listener, Site } from './fields.js';

export interface DcsfSettings extends HttpSettings {
  readonly dc1: Listener;
  /** `address` is where the MF reaches this listener. */
  readonly mdc1: Listener & { readonly address: Address };
  /** Signs replacement URLs. Without it, a secret is made once and kept in the data folder. */
  readonly urlSecret?: string;
  readonly leaseSeconds: number;
  readonly maxSessions: number;
  readonly policy: {
    readonly anchorRemoteBootstrap: boolean;
    readonly offerLocalBootstrap: boolean;
  };
  readonly packages: {
    readonly maxPackageBytes: number;
    readonly maxExpandedBytes: number;
    readonly maxEntries: number;
  };
}

const MIB: number = 1024 * 1024;
const onByDefault: z.ZodType<boolean> = z.boolean('must be true or false').default(true);

export const dcsfSettings = (site: Site): z.ZodType<DcsfSettings> =>
  section({
    httpListen: listen,
    httpPort: port(8083, site),
    dc1: section({ listen, port: port(8085, site) }),
    mdc1: section({ listen, port: port(8087, site), address: address(site.mdc1) }),
    urlSecret: text('must be text of 32 characters or more', (secret) =>
      secret.length < 32 ? undefined : secret,
    ).optional(),
    leaseSeconds,
    maxSessions: wholeNumber(0, 10_000_000).default(200_000),
    policy: section({ anchorRemoteBootstrap: onByDefault, offerLocalBootstrap: onByDefault }),
    packages: section({
      maxPackageBytes: wholeNumber(65_536, 256 * MIB).default(32 * MIB),
      maxExpandedBytes: wholeNumber(65_536, 1024 * MIB).default(256 * MIB),
      maxEntries: wholeNumber(16, 65_535).default(10_000),
    }),
  });
