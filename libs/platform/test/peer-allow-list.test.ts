import { describe, expect, it } from '@jest/globals';
import { PeerAllowList } from '../src/index.js';

describe('PeerAllowList', () => {
  const peers = new PeerAllowList(['192.0.2.0/25', '198.51.100.7', '2001:db8::/32', '::1', '::ffff:203.0.113.9']);

  it.each([
    ['192.0.2.127', true],
    ['192.0.2.128', false],
    ['198.51.100.7', true],
    ['198.51.100.70', false],
    ['::ffff:192.0.2.1', true],
    ['::ffff:c000:201', true],
    ['::ffff:192.0.2.200', false],
    ['203.0.113.9', true],
    ['2001:DB8:1::5', true],
    ['2001:db9::5', false],
    ['0:0:0:0:0:0:0:1', true],
    ['localhost', false],
    ['', false],
  ])('says of %s: %s, also from memory', (address, verdict) => {
    expect([peers.allows(address), peers.allows(address)]).toEqual([verdict, verdict]);
  });

  it.each(['192.0.2.0/33', '192.0.2.0/', 'example.org', '::/129'])('refuses to list %s', (peer) => {
    expect(() => new PeerAllowList([peer])).toThrow(peer);
  });
});
