import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect } from 'node:net';
import { RealTimeScheduler } from '@sidetone/platform';
import { createRequest, formatHostPort, header, responseTo } from '@sidetone/sip';
import { SipEndpoint } from '../src/index.js';

const opened = [];
afterEach(async () => {
  for (const close of opened.splice(0).reverse()) await close();
});
export const closeAfterTest = (close) => opened.push(close);

export async function until(condition) {
  for (const deadline = Date.now() + 20_000; !condition();) {
    if (Date.now() > deadline) throw new Error(`Still waiting for ${condition}`);
    await new Promise((done) => setTimeout(done, 5));
  }
}

export function realTime() {
  const scheduler = new RealTimeScheduler(console);
  closeAfterTest(() => scheduler.stop());
  return scheduler;
}

let serial = 0;

export function request(uri, sentBy, { method = 'MESSAGE', body = '', via = '', transport = 'UDP' } = {}) {
  const headers = [
    header('Via', `SIP/2.0/${transport} ${sentBy};branch=z9hG4bK${++serial}${via}`),
    header('From', '<sip:alice@a.test>;tag=a'),
    header('To', '<sip:bob@b.test>'),
    header('Call-ID', `call-${serial}`),
    header('CSeq', `1 ${method}`),
  ];
  return createRequest(method, uri, headers, body);
}

/** An endpoint that answers every request with 200, and keeps what it is told. */
export async function endpoint({ listen = ['127.0.0.1'], onRequest = undefined, ...options } = {}) {
  const seen = { requests: [], arrivals: [], responses: [], failures: [], errors: [] };
  const sip = new SipEndpoint({
    scheduler: realTime(),
    onError: (error) => seen.errors.push(error),
    user: {
      onRequest: (received, arrival) => {
        seen.requests.push(received);
        seen.arrivals.push(arrival);
        if (onRequest) onRequest(received);
        else sip.send(responseTo(received, 200, { toTag: 'b' }));
      },
      onResponse: (response) => seen.responses.push(response),
      onRequestFailed: (_, failure) => seen.failures.push(failure),
      onUnacknowledged: () => undefined,
    },
    ...options,
  });
  await sip.listen(listen, 0);
  closeAfterTest(() => sip.close());
  const { host, port } = sip.sentBy;
  const sentBy = formatHostPort(host, port);
  return { sip, ...seen, port, sentBy, ask: (uri, more = {}) => sip.send(request(uri, sentBy, more)) };
}

export async function udpPeer(address = '127.0.0.1') {
  const socket = createSocket('udp4');
  const received = [];
  socket.on('message', (bytes) => received.push(bytes.toString('latin1')));
  await once(socket.bind(0, address), 'listening');
  closeAfterTest(() => socket.close());
  const { port } = socket.address();
  const send = (text, to) => socket.send(Buffer.from(text, 'latin1'), to, '127.0.0.1');
  return { socket, received, port, sentBy: `${address}:${port}`, send };
}

export async function tcpPeer(port, localAddress = '127.0.0.1') {
  const socket = connect({ host: '127.0.0.1', port, localAddress, noDelay: true });
  const peer = { socket, received: '', closed: false };
  socket.on('data', (bytes) => (peer.received += bytes.toString('latin1')));
  socket.on('error', () => undefined).on('close', () => (peer.closed = true));
  closeAfterTest(() => socket.destroy());
  await once(socket, 'connect');
  return peer;
}
