import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { afterEach } from '@jest/globals';
import { DataChannelEndpoint } from '../src/index.js';

const opened = [];
afterEach(() => opened.splice(0).forEach((resource) => resource.close()));

/** An endpoint with stream 0 open, closed after the test. */
export async function endpoint(options = {}) {
  const bound = await DataChannelEndpoint.bind({ address: '127.0.0.1', ...options });
  opened.push(bound);
  bound.openStream({ id: 0 });
  return bound;
}

export async function udpSocket() {
  const socket = createSocket('udp4').bind(0, '127.0.0.1');
  opened.push(socket);
  await once(socket, 'listening');
  return socket;
}

export const sdpOf = ({ address, port, fingerprint }, changes = {}) => ({
  address,
  port,
  fingerprints: [fingerprint],
  ...changes,
});

export const bothConnected = (...ends) => Promise.all(ends.map((end) => end.connected || once(end, 'connected')));

export async function until(condition) {
  for (const deadline = Date.now() + 20_000; !(await condition());) {
    if (Date.now() > deadline) throw new Error(`never became true: ${condition}`);
    await new Promise((resolve) => setTimeout(resolve, 5));
  }
}
