import { readTlsFiles, UserError, type Service } from '@sidetone/platform';
import type { TlsOptions } from '@sidetone/sip-transport';

/** Undefined unless the settings name a certificate and its key. */
export function sipTlsOf({ settings, logger }: Service): TlsOptions | undefined {
  const { port, cert, key, ca } = settings.tas.sip.tls;
  if (cert === undefined || key === undefined) return undefined;
  if (port !== 0 && port === settings.tas.sip.port) throw new UserError('tas.sip.tls.port must not be tas.sip.port');
  return {
    ...readTlsFiles('tas.sip.tls', { cert, key, ca }),
    port,
    onFailure: (peer, cause): void => logger.warn({ peer, cause }, 'a TLS handshake for SIP failed'),
  };
}
