import { z } from 'zod';
import type { Address } from '../address.js';
import { hostAndPort, list, pemFile, section, text, wholeNumber } from './fields.js';

export interface KafkaSettings {
  /** Giving them chooses Kafka. */
  readonly brokers?: readonly Address[];
  readonly topicPrefix: string;
  readonly partitions: number;
  /** The broker's by default. */
  readonly replicationFactor?: number;
  /** Only if it is given does it change a topic that exists. */
  readonly retentionHours?: number;
  readonly sessionTimeoutMs: number;
  readonly spoolBytes: number;
  /** `ca`, `cert` and `key` are paths of PEM files. Naming one enables TLS, unless `enabled` is false. */
  readonly tls: { readonly enabled?: boolean; readonly ca?: string; readonly cert?: string; readonly key?: string };
  readonly sasl: {
    readonly mechanism?: 'plain' | 'scram-sha-256' | 'scram-sha-512';
    readonly username?: string;
    readonly password?: string;
  };
}

export interface EventLogSettings {
  readonly kafka: KafkaSettings;
}

const MIB: number = 1024 * 1024;
const MECHANISMS = ['plain', 'scram-sha-256', 'scram-sha-512'] as const;

const topicPrefix: z.ZodType<string> = text(
  'must be up to 200 letters, digits, dots, hyphens and underscores',
  (input) => (/^[\w.-]{1,200}$/.test(input) ? input : undefined),
);

/** Kafka's own documentation writes them in upper case. */
const mechanism: z.ZodType<(typeof MECHANISMS)[number]> = text(`must be one of ${MECHANISMS.join(', ')}`, (input) =>
  MECHANISMS.find((known) => known === input.toLowerCase()),
);

const credential: z.ZodType<string> = text('must be text; quote it if it is all digits', (input) => input || undefined);

export const eventLogSettings: z.ZodType<EventLogSettings> = section({
  kafka: section({
    brokers: list(hostAndPort).optional(),
    topicPrefix: topicPrefix.default('sidetone'),
    partitions: wholeNumber(1, 256).default(24),
    replicationFactor: wholeNumber(1, 9).optional(),
    retentionHours: wholeNumber(1, 24 * 3660).optional(),
    sessionTimeoutMs: wholeNumber(1000, 300_000).default(6000),
    spoolBytes: wholeNumber(2 * MIB, 1024 * 1024 * MIB).default(1024 * MIB),
    tls: section({
      enabled: z.boolean('must be true or false').optional(),
      ca: pemFile.optional(),
      cert: pemFile.optional(),
      key: pemFile.optional(),
    }).refine(
      ({ cert, key }) => (cert === undefined) === (key === undefined),
      'must have both cert and key, or neither',
    ),
    sasl: section({
      mechanism: mechanism.optional(),
      username: credential.optional(),
      password: credential.optional(),
    }).refine(
      ({ mechanism, username, password }) => new Set([mechanism, username, password].map(Boolean)).size === 1,
      'must have all of mechanism, username and password, or none',
    ),
  }),
});
