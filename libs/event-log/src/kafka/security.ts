import { readFileSync } from 'node:fs';
import { createSecureContext, type SecureContext } from 'node:tls';
import { codeOf, messageOf, UserError, type KafkaSettings } from '@sidetone/platform';
import type { SASLOptions } from 'kafkajs';
import { errorTypeOf } from './kafkajs.js';

export interface Security {
  readonly tls: SecureContext | undefined;
  readonly sasl: SASLOptions | undefined;
}

function secureContextOf(tls: KafkaSettings['tls']): SecureContext {
  const read = (key: 'ca' | 'cert' | 'key'): string | undefined => {
    const path = tls[key];
    try {
      const text = path && readFileSync(path, 'utf8');
      if (text?.includes('-----BEGIN ') === false) throw new Error(`it is not a PEM file`);
      return text;
    } catch (error) {
      throw new UserError(`Cannot read eventLog.kafka.tls.${key}: ${messageOf(error)}`);
    }
  };
  const files = { ca: read('ca'), cert: read('cert'), key: read('key') };
  try {
    return createSecureContext(files);
  } catch (error) {
    throw new UserError(`Cannot use eventLog.kafka.tls.cert with its key: ${messageOf(error)}`);
  }
}

export function securityOf({ tls, sasl }: KafkaSettings): Security {
  const { mechanism, username = '', password = '' } = sasl;
  return {
    tls: (tls.enabled ?? Boolean(tls.ca ?? tls.cert)) ? secureContextOf(tls) : undefined,
    sasl: mechanism && { mechanism, username, password },
  };
}

/** Turns a refusal, which no retry will mend, into a `UserError`. Other errors pass. */
export function explainRefusal(error: unknown, broker: string): unknown {
  const refusal = (what: string, fix: string): UserError =>
    new UserError(`${what} Kafka at ${broker} failed: ${messageOf(error).trim()}. ${fix}`, { cause: error });
  const type = errorTypeOf(error) ?? '';
  if (/SASL/.test(`${type} ${(Object(error) as Error).name}`))
    return refusal('Logging in to', 'Check eventLog.kafka.sasl.');
  if (type.endsWith('AUTHORIZATION_FAILED')) return refusal('A request to', "Check the ACLs of Sidetone's user.");
  if (type === 'INVALID_SESSION_TIMEOUT') return refusal('Joining', 'Check eventLog.kafka.sessionTimeoutMs.');
  const aboutTls = /^ERR_(SSL|TLS)_|CERT|^UNABLE_TO_/.test(codeOf(error) ?? '');
  return aboutTls ? refusal('TLS with', 'Check eventLog.kafka.tls.') : error;
}
