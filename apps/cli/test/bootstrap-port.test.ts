import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { DataChannelEndpoint } from '@sidetone/media-transport';
import { createLogger, RealTimeScheduler } from '@sidetone/platform';
import { cleanups } from '../../../tests/support/cleanup.js';
import { BootstrapPort } from '../src/call/bootstrap-port.js';
import { downloadOn } from '../src/call/downloads.js';

const toClose = cleanups();
const EMPTY_LIST = 'HTTP/1.1 200 OK\r\nContent-Length: 19\r\n\r\n{"applications":[]}';

async function handset() {
  const scheduler = new RealTimeScheduler(createLogger('test', 'silent'));
  const port = await BootstrapPort.bind('127.0.0.1', scheduler);
  toClose.push(() => (port.close(), scheduler.stop()));
  return { port, download: () => downloadOn(port, 'remote', scheduler) };
}

/** The far end of stream 100, which waits for the handset, and its SDP. */
async function farEnd(port, { silent = false } = {}) {
  const endpoint = await DataChannelEndpoint.bind({ address: '127.0.0.1' });
  toClose.push(() => endpoint.close());
  const counts = { requests: 0, associations: 0 };
  endpoint.openStream({ id: 100 });
  endpoint.on('connected', () => counts.associations++);
  endpoint.on('message', () => (counts.requests++, silent || endpoint.send(100, EMPTY_LIST)));
  endpoint.connect({ ...port.describe(), address: '127.0.0.1' }, 'passive');
  const sdp = {
    ip: '127.0.0.1',
    port: endpoint.port,
    fingerprints: [endpoint.fingerprint],
    streams: [{ streamId: 100 }],
  };
  return { endpoint, counts, sdp };
}

it('starts a download over when its line gets a new association', async () => {
  const { port, download } = await handset();
  const [dying, next] = [await farEnd(port, { silent: true }), await farEnd(port)];
  port.connect(dying.sdp, 'active');
  const downloaded = download();
  await once(dying.endpoint, 'message');
  port.connect(next.sdp, 'active');
  expect([await downloaded, next.counts]).toEqual([undefined, { requests: 1, associations: 1 }]);
});

it('carries its association on through a new relay', async () => {
  const { port, download } = await handset();
  const far = await farEnd(port);
  port.connect(far.sdp, 'active');
  await download();
  const relay = createSocket('udp4').bind(0, '127.0.0.1');
  toClose.push(() => relay.close());
  await once(relay, 'listening');
  const [near, via] = [port.describe().port, relay.address()];
  relay.on('message', (datagram, from) => relay.send(datagram, from.port === near ? far.sdp.port : near, '127.0.0.1'));
  far.endpoint.update(via);
  port.follow({ ...far.sdp, port: via.port });
  await download();
  expect(far.counts).toEqual({ requests: 2, associations: 1 });
});
