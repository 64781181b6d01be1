import type { z } from 'zod';
import { domainName, pemFile, section } from './fields.js';

/** Mutual TLS between the services. It is on when the three PEM files are given. */
export interface RpcTlsSettings {
  readonly ca?: string;
  readonly cert?: string;
  readonly key?: string;
  /** The name that every certificate must carry, since peers are dialled by address. */
  readonly serverName: string;
}

export interface RpcSettings {
  readonly tls: RpcTlsSettings;
}

const file = pemFile.optional();

export const rpcSettings: z.ZodType<RpcSettings> = section({
  tls: section({ ca: file, cert: file, key: file, serverName: domainName.default('sidetone') }).refine(
    ({ ca, cert, key }) => [ca, cert, key].every(Boolean) || ![ca, cert, key].some(Boolean),
    'must have all of ca, cert and key, or none of them',
  ),
});
