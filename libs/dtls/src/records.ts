const HEADER_SIZE = 13;
const CHANGE_CIPHER_SPEC = 20;
const HANDSHAKE = 22;
const APPLICATION_DATA = 23;
const CLIENT_HELLO = 1;
/** After the handshake header and the version. */
const RANDOM_AT = HEADER_SIZE + 12 + 2;
const RANDOM_SIZE = 32;
/** The explicit nonce and the tag. OpenSSL ends a connection on a protected record that is shorter, forged or not. */
const AES_GCM_OVERHEAD = 24;
/** OpenSSL reads no larger datagram in one piece. */
export const MAX_DATAGRAM_SIZE: number = 16384;

const recordEnd = (bytes: Buffer, at: number): number => at + HEADER_SIZE + bytes.readUInt16BE(at + 11);

/** Whether a datagram is whole DTLS records and nothing else (RFC 6347 4.1). */
export function isDtls(datagram: Buffer): boolean {
  if (datagram.length === 0 || datagram.length > MAX_DATAGRAM_SIZE) return false;
  let at = 0;
  for (; at + HEADER_SIZE <= datagram.length; at = recordEnd(datagram, at)) {
    const type = datagram.readUInt8(at);
    if (type < CHANGE_CIPHER_SPEC || type > APPLICATION_DATA || datagram[at + 1] !== 0xfe) return false;
    if (datagram.readUInt16BE(at + 3) > 0 && datagram.readUInt16BE(at + 11) < AES_GCM_OVERHEAD) return false;
  }
  return at === datagram.length;
}

/** Whether a datagram begins with a ClientHello or a fragment of one. */
export function isClientHello(datagram: Buffer): boolean {
  return (
    datagram[0] === HANDSHAKE &&
    datagram[HEADER_SIZE] === CLIENT_HELLO &&
    datagram.readUInt16BE(3) === 0 &&
    isDtls(datagram)
  );
}

/** Tells one handshake from another. Only the first fragment of a ClientHello has it. */
export function clientRandom(hello: Buffer): string | undefined {
  if (hello.length < RANDOM_AT + RANDOM_SIZE || hello.readUIntBE(HEADER_SIZE + 6, 3) !== 0) return undefined;
  return hello.toString('hex', RANDOM_AT, RANDOM_AT + RANDOM_SIZE);
}

/** Cuts OpenSSL's output between records, into as few datagrams as `mtu` allows. */
export function packRecords(records: Buffer, mtu: number): Buffer[] {
  const datagrams: Buffer[] = [];
  for (let start = 0; start < records.length;) {
    let end = recordEnd(records, start);
    while (end < records.length && recordEnd(records, end) - start <= mtu) end = recordEnd(records, end);
    const datagram = Buffer.allocUnsafe(end - start);
    records.copy(datagram, 0, start, end);
    datagrams.push(datagram);
    start = end;
  }
  return datagrams;
}
