export { DtlsIdentity, parseFingerprints } from '@sidetone/dtls';
export type { DtlsRole } from '@sidetone/dtls';
export type { StreamSettings } from './channels.js';
export { DataChannelEndpoint, MAX_MESSAGE_SIZE, SCTP_PORT } from './endpoint.js';
export type { EndpointEvents, EndpointOptions, RemoteEndpoint, RemotePath } from './endpoint.js';
export type { DisconnectCause } from './link.js';
export { MediaSocket, Traffic } from './media-socket.js';
export { canonicalIp, sameAddress } from './udp-address.js';
export type { UdpAddress } from './udp-address.js';
