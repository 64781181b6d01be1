// Written out as text, so that tests from outside owe nothing to our own SDP model.

/** Every SDP that a test sends names this address, on which nothing listens and which no service has. */
export const UE_ADDRESS = '127.0.0.77';
export const UE_FINGERPRINT = `SHA-256 ${Array(32).fill('A7').join(':')}`;
export const UE_TLS_ID = 'handset0handset0handset';

export const sdp = (version: number, ...media: string[][]): string =>
  [
    'v=0',
    `o=- 4711 ${version} IN IP4 ${UE_ADDRESS}`,
    's=-',
    `c=IN IP4 ${UE_ADDRESS}`,
    't=0 0',
    ...media.flat(),
    '',
  ].join('\r\n');

export const audio = (port: number, ...attributes: string[]): string[] => [
  `m=audio ${port} RTP/AVP 116 111`,
  'b=AS:41',
  'a=rtpmap:116 AMR-WB/16000/1',
  'a=rtpmap:111 telephone-event/16000',
  ...attributes,
];

/** A bootstrap m-line of TS 26.114 6.2.10: streams 0 and 10 are local, 100 and 110 remote. */
export const bootstrap = (port: number, stream: 0 | 100, setup: string, usedBy?: 'sender' | 'receiver'): string[] => [
  `m=application ${port} UDP/DTLS/SCTP webrtc-datachannel`,
  `c=IN IP4 ${UE_ADDRESS}`,
  'b=AS:256',
  'a=sctp-port:5000',
  'a=max-message-size:16384',
  `a=setup:${setup}`,
  `a=fingerprint:${UE_FINGERPRINT}`,
  `a=tls-id:${UE_TLS_ID}${port}`,
  `a=dcmap:${stream} subprotocol="http"`,
  `a=dcmap:${stream + 10} subprotocol="http"`,
  ...(usedBy ? [`a=3gpp-bdc-used-by:${usedBy}`] : []),
];

/** What a calling handset offers (TS 24.186 9.3.2.1.2). */
export const BOOTSTRAP_OFFER = sdp(1, audio(4000), bootstrap(4002, 0, 'actpass'), bootstrap(4004, 100, 'actpass'));
