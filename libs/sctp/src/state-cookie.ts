import { hmac } from '@noble/hashes/hmac.js';
import { sha256 } from '@noble/hashes/sha2.js';
import type { InitFields } from './wire/init.js';
import { joinPadded, words } from './wire/packet-writer.js';
import { viewOf } from './wire/packet.js';

const CONTENT_SIZE = 24;
const MAC_SIZE = 16;

const mac = (key: Uint8Array, content: Uint8Array): Uint8Array => hmac(sha256, key, content).subarray(0, MAC_SIZE);

/** RFC 9260 5.1.3. The key belongs to one association, so the cookie need not name our own tag. */
export function sealCookie(key: Uint8Array, peer: InitFields, now: number): Uint8Array {
  const streams = (peer.outboundStreams << 16) | peer.inboundStreams;
  const extensions = Number(peer.forwardTsn) | (Number(peer.reconfig) << 1);
  const content = words(peer.tag, peer.window, streams, peer.initialTsn, extensions, now);
  return joinPadded([content, mac(key, content)]);
}

export function openCookie(
  key: Uint8Array,
  cookie: Uint8Array,
  now: number,
): { peer: InitFields; age: number } | undefined {
  if (cookie.length !== CONTENT_SIZE + MAC_SIZE) return undefined;
  const expected = mac(key, cookie.subarray(0, CONTENT_SIZE));
  if (expected.reduce((differs, byte, i) => differs | (byte ^ (cookie[CONTENT_SIZE + i] ?? 0)), 0)) return undefined;
  const view = viewOf(cookie);
  const peer: InitFields = {
    tag: view.getUint32(0),
    window: view.getUint32(4),
    outboundStreams: view.getUint16(8),
    inboundStreams: view.getUint16(10),
    initialTsn: view.getUint32(12),
    forwardTsn: (view.getUint32(16) & 1) !== 0,
    reconfig: (view.getUint32(16) & 2) !== 0,
  };
  return { peer, age: (now - view.getUint32(20)) >>> 0 };
}
