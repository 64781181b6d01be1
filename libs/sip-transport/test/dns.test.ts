import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { TimerQueue } from '@sidetone/timers';
import { DnsResolver } from '../src/index.js';
import { closeAfterTest, endpoint, udpPeer, until } from './loopback.js';

const [A, SRV, NAPTR] = [1, 33, 35];
const u16 = (number) => [number >> 8, number & 255];
const text = (string) => [string.length, ...Buffer.from(string)];
const name = (domain) => [...domain.split('.').flatMap(text), 0];

/** Serves `type name` to record data, each with a TTL of 60 s. Without records it stays silent. */
async function dnsServer(records) {
  const { socket, sentBy } = await udpPeer();
  const asked = [];
  socket.on('message', (query, from) => {
    const labels = [];
    let at = 12;
    for (; query[at]; at += query[at] + 1) labels.push(query.toString('latin1', at + 1, at + 1 + query[at]));
    const type = query.readUInt16BE(at + 1);
    asked.push(`${type} ${labels.join('.').toLowerCase()}`);
    if (!records) return;
    const found = records[asked.at(-1)] ?? [];
    const answers = found.flatMap((data) => [0xc0, 12, ...u16(type), 0, 1, 0, 0, 0, 60, ...u16(data.length), ...data]);
    const head = [query[0], query[1], 0x85, 0x80, 0, 1, ...u16(found.length), 0, 0, 0, 0];
    socket.send(Buffer.from([...head, ...query.subarray(12, at + 5), ...answers]), from.port, from.address);
  });
  return { servers: [sentBy], asked };
}

function resolverOn(clock, options) {
  const resolver = new DnsResolver(clock, options);
  closeAfterTest(() => resolver.close());
  return (host) => new Promise((done) => resolver.addresses(host, done));
}

it('follows NAPTR, SRV and A, and fails over to the second server', async () => {
  const [bob, dead] = [await endpoint(), await udpPeer()];
  const { servers } = await dnsServer({
    [`${NAPTR} ims.test`]: [[0, 1, 0, 1, ...text('s'), ...text('SIP+D2T'), 0, ...name('_sip._tcp.ims.test')]],
    [`${SRV} _sip._tcp.ims.test`]: [
      [0, 2, 0, 0, ...u16(bob.port), ...name('scscf.ims.test')],
      [0, 1, 0, 0, ...u16(dead.port), ...name('scscf.ims.test')],
    ],
    [`${A} scscf.ims.test`]: [[127, 0, 0, 1]],
  });
  const alice = await endpoint({ dns: { servers } });
  alice.ask('sip:bob@ims.test');
  await until(() => alice.responses.length);
  expect(bob.requests[0].via).toMatchObject({ transport: 'TCP', branch: expect.stringMatching(/~1$/) });
});

it('asks once for as long as the TTL lasts', async () => {
  const { servers, asked } = await dnsServer({ [`${A} a.test`]: [[127, 0, 0, 7]] });
  const clock = new TimerQueue();
  const addressesOf = resolverOn(clock, { servers, timeout: 30_000 });
  const queries = () => asked.filter((question) => question === `${A} a.test`).length;
  expect(await Promise.all([addressesOf('a.test'), addressesOf('a.test')])).toEqual([['127.0.0.7'], ['127.0.0.7']]);
  clock.advanceBy(59_000);
  await addressesOf('a.test');
  expect(queries()).toBe(1);
  clock.advanceBy(2000);
  await addressesOf('a.test');
  expect(queries()).toBe(2);
});

it('gives up on a silent server', async () => {
  const { servers } = await dnsServer(undefined);
  const alice = await endpoint({ dns: { servers, timeout: 30 } });
  alice.ask('sip:bob@ims.test');
  await until(() => alice.failures.length);
  expect(alice.failures).toEqual(['transport']);
});

it('knows localhost and the hosts file without asking', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'hosts-'));
  closeAfterTest(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'hosts'), '# lab\r\n127.0.0.1\tSCSCF.test scscf # 127.0.0.9 other\r\n');
  const { servers, asked } = await dnsServer({});
  const dns = { servers, hostsFile: join(folder, 'hosts') };
  const [alice, bob] = [await endpoint({ dns }), await endpoint()];
  for (const host of ['localhost', 'scscf.test', 'scscf']) alice.ask(`sip:bob@${host}:${bob.port}`);
  await until(() => alice.responses.length === 3);
  expect(asked).toEqual([]);
});
