import { identityOf, parseUri } from '@sidetone/sip';
import { z } from 'zod';
import { MAX_IDENTITY_LENGTH } from '../identity-key.js';
import type { Subscriber } from '../subscriber.js';

export const MAX_ALIASES: number = 64;
export const MAX_BULK_SUBSCRIBERS: number = 100_000;
export const MAX_BULK_BYTES: number = 32 * 1024 * 1024;
const MAX_PAGE: number = 1000;

/** RFC 3261 25.1. The parser of messages is more lenient than is wise for what is kept. */
const SIP_USER: RegExp = /^(?:[\w.!~*'()&=+$,;?/-]|%[0-9a-f]{2})+$/i;

function faultOf(text: string): string | undefined {
  if (text.length > MAX_IDENTITY_LENGTH) return `is longer than ${MAX_IDENTITY_LENGTH} characters`;
  if (/[^!-~]/.test(text)) return 'has a space or a character outside ASCII; percent-encode it';
  const uri = parseUri(text);
  if (!uri || uri.scheme === 'other') return 'is not a URI such as sip:alice@ims.example.org or tel:+15550100001';
  if (uri.scheme !== 'tel') {
    if (uri.user === undefined) return 'has no user part, as in sip:alice@ims.example.org';
    return SIP_USER.test(uri.user) ? undefined : 'has a character in its user part that must be percent-encoded';
  }
  if (uri.number.startsWith('+')) {
    return /^tel:\+\d{1,15}$/.test(identityOf(text) ?? '') ? undefined : 'must have 1 to 15 digits after the "+"';
  }
  return uri.parameters.get('phone-context') ? undefined : 'needs a "+" and a country code, or a phone-context';
}

/** Yields the normal form. */
export const identitySchema: z.ZodType<string> = z
  .string('must be a sip: or tel: URI in a string')
  .transform((text, context) => {
    const fault = faultOf(text);
    if (fault) context.addIssue({ code: 'custom', message: `${JSON.stringify(text.slice(0, 80))} ${fault}` });
    return identityOf(text) ?? '';
  });

function document<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  const fields = Object.keys(shape).join(', ');
  return z.strictObject(shape, {
    error: (issue) =>
      issue.code === 'unrecognized_keys'
        ? `${JSON.stringify(issue.keys[0]?.slice(0, 80))} is not a field; the fields are ${fields}`
        : `must be a JSON object; its fields are ${fields}`,
  });
}

/** Checks the length first, so that a huge list costs nothing. */
const listOf = (limit: number, what: string): z.ZodType<unknown[]> =>
  z.custom<unknown[]>(
    (value) => Array.isArray(value) && value.length <= limit,
    `must be a list of at most ${limit} ${what}`,
  );

const flag: z.ZodDefault<z.ZodBoolean> = z.boolean('must be true or false').default(false);

export const subscriberSchema: z.ZodType<Subscriber> = document({
  identity: identitySchema,
  aliases: listOf(MAX_ALIASES, 'URIs').pipe(z.array(identitySchema)).default([]),
  dataChannel: document({ allowed: flag, standalone: flag }).prefault({}),
}).transform(({ identity, aliases, dataChannel }) => ({
  identity,
  aliases: [...new Set(aliases)].filter((alias) => alias !== identity),
  dataChannel,
}));

export const bulkSchema: z.ZodType<{ subscribers: unknown[] }> = document({
  subscribers: listOf(MAX_BULK_SUBSCRIBERS, 'subscribers'),
});

export const pageSchema: z.ZodType<{ after: string; limit: number }> = document({
  after: z.string().default(''),
  limit: z.coerce.number(`must be a number from 1 to ${MAX_PAGE}`).int().min(1).max(MAX_PAGE).default(100),
});
