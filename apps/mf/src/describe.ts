import {
  type Endpoint,
  MediaProxy,
  type MfContextDescribed,
  type MfDeletionReason,
  type MfEvent,
  type MfRequestProxied,
  SecuritySetup,
} from '@sidetone/contracts';

const role = (setup: SecuritySetup): string => (setup === SecuritySetup.ACTIVE ? 'client' : 'server');
const aside = (text: string): string => (text ? ` (${text})` : '');

/** As in "lease_expired". */
export const reasonName = (reason: MfDeletionReason): string => reason.replace('MF_DELETION_REASON_', '').toLowerCase();

function address(endpoint: Endpoint | undefined): string {
  if (!endpoint) return 'unknown';
  return `${endpoint.ip.includes(':') ? `[${endpoint.ip}]` : endpoint.ip}:${endpoint.portNumber}`;
}

function contents({ medias }: MfContextDescribed): string {
  const count = (proxy: MediaProxy): number => medias.filter((media) => media.proxy === proxy).length;
  const waiting = medias.filter((media) => !media.remote).length;
  const ports = `${count(MediaProxy.HTTP_PROXY)} HTTP proxy and ${count(MediaProxy.UDP_PROXY)} UDP proxy ports`;
  return waiting > 0 ? `${ports}, ${waiting} with no remote yet` : ports;
}

function exchange({ streamId, method, path, status, responseBytes, fault }: MfRequestProxied): string {
  const request = method ? `${method} ${path}` : 'bad request';
  return `stream ${streamId} ${request} -> ${status || 'no response'}, ${responseBytes} bytes${aside(fault)}`;
}

/** One short line for the replay ladder. */
export function describeMfEvent({ terminationId, mediaId, event }: MfEvent): string {
  const media = `${terminationId}/${mediaId}`;
  switch (event?.$case) {
    case 'contextCreated':
      return `context created: ${contents(event.value)}`;
    case 'contextUpdated':
      return `context updated: ${contents(event.value)}`;
    case 'contextDeleted':
      return `context deleted: ${reasonName(event.value.reason).replace('_', ' ')}`;
    case 'requestRefused':
      return `request refused: ${event.value.status} ${event.value.cause}${aside(event.value.detail)}`;
    case 'associationEstablished':
      return `${media} connected to ${address(event.value.remote)}, DTLS ${role(event.value.setup)}`;
    case 'associationFailed':
      return `${media} failed to connect: ${event.value.cause}${aside(event.value.detail)}`;
    case 'associationClosed':
      return `${media} closed: ${event.value.cause}${aside(event.value.detail)}`;
    case 'requestProxied':
      return `${media} ${exchange(event.value)}`;
    case 'mediaFreed': {
      const { bytesReceived, bytesSent, datagramsIgnored } = event.value;
      const ignored = datagramsIgnored > 0 ? `, ${datagramsIgnored} datagrams ignored` : '';
      return `${media} freed: ${bytesReceived} bytes in, ${bytesSent} out${ignored}`;
    }
    case undefined:
      return 'an event of a later version';
  }
}
