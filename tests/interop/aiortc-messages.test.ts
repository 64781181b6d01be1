import { once } from 'node:events';
import { endpoint, sdpOf, until } from '../../libs/media-transport/test/endpoints.js';
import { aiortcPeer } from './aiortc/aiortc-peer.js';

/** Stream 0 is reliable, and stream 1000 sends nothing twice. */
async function connected() {
  const [theirs, ours] = [await aiortcPeer(), await endpoint()];
  await theirs.ask('open', { stream: 0 });
  await theirs.ask('open', { stream: 1000, max_retransmits: 0 });
  ours.openStream({ id: 1000, maxRetransmits: 0 });
  ours.connect(sdpOf(theirs), 'passive');
  await theirs.ask('connect', { ip: ours.address, port: ours.port, fingerprint: ours.fingerprint, role: 'active' });
  const received = [];
  ours.on('message', (_, data, isText) => received.push(isText && Buffer.from(data).toString()));
  return { theirs, ours, received };
}

it('exchanges empty, non-ASCII and fragmented text with aiortc', async () => {
  const { theirs, ours, received } = await connected();
  const texts = ['', 'żółć', 'abcdefg'.repeat(9000)];
  for (const text of texts) {
    ours.send(0, text);
    await theirs.ask('send', { stream: 0, text: await theirs.ask('receive', { stream: 0 }) });
  }
  await until(() => received.length === texts.length);
  expect(received).toEqual(texts);
});

it('has aiortc skip a message that we abandoned', async () => {
  const { theirs, ours } = await connected();
  await theirs.ask('lose', { direction: 'in', count: 1 });
  for (const text of ['lost', 'next']) ours.send(1000, text);
  expect(await theirs.ask('receive', { stream: 1000 })).toBe('next');
});

it('skips a message that aiortc abandoned', async () => {
  const { theirs, received } = await connected();
  await theirs.ask('lose', { direction: 'out', count: 1 });
  for (const text of ['lost', 'a', 'b', 'c']) await theirs.ask('send', { stream: 1000, text });
  await until(() => received.length === 3);
  expect(received).toEqual(['a', 'b', 'c']);
});

it('shuts down gracefully with aiortc', async () => {
  const { ours } = await connected();
  ours.shutdown();
  expect((await once(ours, 'disconnected'))[0]).toBe('shutdown');
});
