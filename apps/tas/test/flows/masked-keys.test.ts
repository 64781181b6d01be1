import { audio, network, sdp } from './network/index.js';

it.each([['100rel'], [undefined]])(
  'a 200 that repeats an early answer has its keys after a restart, for a caller that supports %s',
  (Supported) => {
    const { alice, bob, tas } = network({ checked: false });
    const secured = (party, key) => sdp(party, [audio(4000, `a=crypto:1 X inline:${key}`)]);
    alice.calls(bob, { sdp: secured(alice, 'AliceKey'), Supported });
    bob.responds('INVITE', 183, { sdp: secured(bob, 'BobKey'), rseq: 1 });
    if (Supported) alice.pracks(alice.last(183));
    bob.responds('PRACK', 200);
    tas.restart();
    bob.responds('INVITE', 200, { sdp: secured(bob, 'BobKey') });
    expect(alice.last(200).body).toContain('inline:BobKey');
    expect(alice.last(200).body).toBe(alice.last(183).body);
  },
);
