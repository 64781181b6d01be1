const POLYNOMIAL = 0x82f63b78;

/** Eight tables of 256, for eight bytes a step. */
const TABLE = new Int32Array(8 * 256);
const entry = (table: number, byte: number): number => TABLE[(table << 8) | (byte & 0xff)] ?? 0;
for (let i = 0; i < TABLE.length; i++) {
  let crc = i < 256 ? i : (TABLE[i - 256] ?? 0);
  for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ POLYNOMIAL : crc >>> 1;
  TABLE[i] = crc;
}

/** The checksum of a packet, with its own field taken as zero (RFC 9260 appendix A). */
export function packetChecksum(view: DataView, length: number): number {
  let crc = -1;
  let at = 0;
  for (; at + 8 <= length; at += 8) {
    const low = at === 8 ? crc : crc ^ view.getInt32(at, true);
    const high = view.getInt32(at + 4, true);
    crc = entry(7, low) ^ entry(6, low >>> 8) ^ entry(5, low >>> 16) ^ entry(4, low >>> 24);
    crc ^= entry(3, high) ^ entry(2, high >>> 8) ^ entry(1, high >>> 16) ^ entry(0, high >>> 24);
  }
  for (; at < length; at++) crc = entry(0, crc ^ view.getUint8(at)) ^ (crc >>> 8);
  return ~crc >>> 0;
}
