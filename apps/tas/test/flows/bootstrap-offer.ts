import { answerTo, audio, BOOTSTRAP, CAPABLE, channel, network, sdp } from './network/index.js';

export const BOTH = { profiles: { alice: CAPABLE, bob: CAPABLE } };
export const FROM_NETWORK = [
  audio(),
  channel(6002, [100, 110], { usedBy: 'sender' }),
  channel(6004, [100, 110], { usedBy: 'receiver' }),
];
export const remoteOf = (media) => media.remoteMbEndpoint?.portNumber;

export function offered(passes, media = BOOTSTRAP, options = BOTH, headers = {}) {
  const net = network(options);
  const invite = net.alice.calls(net.bob, { passes, sdp: sdp(net.alice, media), ...headers });
  const answers = (status, { rseq, tag, ...choices } = {}) =>
    net.bob.responds('INVITE', status, { rseq, tag, sdp: answerTo(net.bob, net.bob.last('INVITE'), choices) });
  return { ...net, invite, answers };
}
