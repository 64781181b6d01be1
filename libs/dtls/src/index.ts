export { DTLS_MTU, DtlsConnection, HANDSHAKE_TIMEOUT } from './connection.js';
export type { DtlsCloseCause, DtlsListener, DtlsOptions, DtlsRole } from './connection.js';
export { parseFingerprints } from './fingerprint.js';
export type { ExpectedCertificate } from './fingerprint.js';
export { DtlsIdentity } from './identity.js';
export { clientRandom, isClientHello, isDtls } from './records.js';
