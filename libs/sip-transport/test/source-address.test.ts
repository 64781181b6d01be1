import { isIP } from 'node:net';
import { sourceFor } from '../src/source-address.js';

it.each([
  [['192.0.2.1', '127.0.0.1'], '127.0.0.9', undefined, '127.0.0.1'],
  [['127.0.0.1', '192.0.2.1'], '198.51.100.7', undefined, '192.0.2.1'],
  [['0.0.0.0'], '127.0.0.1', undefined, '127.0.0.1'],
  [['127.0.0.1'], '::1', undefined, undefined],
  [['192.0.2.1', '2001:db8::1'], '198.51.100.7', '203.0.113.1', '203.0.113.1'],
  [['192.0.2.1', '2001:db8::1'], '2001:db8::7', '203.0.113.1', '2001:db8::1'],
])('listening on %j, towards %s, advertised as %s, we are %s', (addresses, remote, advertised, expected) => {
  const listeners = addresses.map((address) => ({ family: isIP(address), udpHop: { address, port: 5060 } }));
  expect(sourceFor(remote, listeners, advertised)?.sentBy.host).toBe(expected);
});
