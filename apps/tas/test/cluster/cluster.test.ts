import { createRequest, header, responseTo } from '@sidetone/sip';
import { Cluster } from '../../src/cluster/cluster.js';

function request(method, to) {
  const fields = { Via: 'SIP/2.0/TCP h;branch=z9hG4bK1', From: '<sip:a@b>;tag=_0.0f', To: to, 'Call-ID': '1' };
  const headers = Object.entries({ ...fields, CSeq: `1 ${method}` }).map(([name, value]) => header(name, value));
  return createRequest(method, 'sip:c@d', headers);
}

const BYE = request('BYE', '<sip:c@d>;tag=_0.0f');

it.each([
  ['keeps a BYE on a connection, which no one repeats', BYE, 'TCP', 1],
  ['keeps a response on a connection', responseTo(BYE, 200), 'TLS', 1],
  ['drops a datagram', BYE, 'UDP', 0],
  ['drops a new call', request('INVITE', '<sip:c@d>'), 'TCP', 0],
])('a pod that wakes from a freeze %s', (_, message, transport, kept) => {
  let time = 0;
  const service = { scheduler: { now: () => time }, settings: { eventLog: { kafka: {} } }, readiness: { add() {} } };
  const cluster = new Cluster(service, { partitions: { count: 1 } });
  time = 20_000;
  const hop = { transport, address: '10.0.0.2', port: 5060 };
  cluster.intercept(message, { remote: hop, local: hop });
  expect(cluster.router.waiting.size).toBe(kept);
});
