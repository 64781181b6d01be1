// Digest authentication: RFC 3261 22.4, RFC 7616 and RFC 8760.
import { md5 } from '@noble/hashes/legacy.js';
import { sha256 } from '@noble/hashes/sha2.js';
import { bytesToHex } from '@noble/hashes/utils.js';
import { fromByteString, type ByteString } from '../message/byte-string.js';
import type { WithHeaders } from '../message/header.js';
import { splitList, trimSpace, unquote } from '../message/syntax.js';

export type DigestAlgorithm = 'MD5' | 'SHA-256';

/** Of a challenge or of credentials. Names are in lower case, and values have no quotes. */
export type DigestParameters = ReadonlyMap<string, ByteString>;

export interface DigestInput {
  readonly algorithm: DigestAlgorithm;
  readonly username: ByteString;
  readonly realm: ByteString;
  readonly password: ByteString;
  readonly method: string;
  readonly uri: string;
  readonly nonce: string;
  /** For `qop=auth`; without it, the response is that of RFC 2069. */
  readonly auth: { readonly nc: string; readonly cnonce: string } | undefined;
}

/** Each field of this name that has the Digest scheme. */
export function digestFields({ headers }: WithHeaders, name: string): DigestParameters[] {
  const pair = (item: string): [string, string] => {
    const equals = item.indexOf('=');
    return [trimSpace(item.slice(0, Math.max(equals, 0))).toLowerCase(), unquote(trimSpace(item, equals + 1))];
  };
  return headers
    .filter((field) => field.name === name && /^Digest[ \t]/i.test(field.value))
    .map(({ value }) => new Map(splitList(trimSpace(value, 'Digest'.length)).map(pair)));
}

/** Undefined for one that we do not have. */
export function algorithmOf(parameters: DigestParameters): DigestAlgorithm | undefined {
  const name = parameters.get('algorithm')?.toUpperCase() ?? 'MD5';
  return name === 'MD5' || name === 'SHA-256' ? name : undefined;
}

export function digestResponse({
  algorithm,
  username,
  realm,
  password,
  method,
  uri,
  nonce,
  auth,
}: DigestInput): string {
  const hash = (...parts: ByteString[]): string =>
    bytesToHex((algorithm === 'MD5' ? md5 : sha256)(fromByteString(parts.join(':'))));
  const quality = auth ? [auth.nc, auth.cnonce, 'auth'] : [];
  return hash(hash(username, realm, password), nonce, ...quality, hash(method, uri));
}
