import { audio, network, sdp, voice } from './network/index.js';

describe('while the log is full', () => {
  it('what the parties send waits, and is served in order', () => {
    const { alice, bob, log, wait, live } = network().connect();
    alice.sends('INVITE', { sdp: sdp(alice, [audio(4000, 'a=sendonly')], 2) });
    log.full = true;
    bob.responds('INVITE', 200, { sdp: voice(bob, 5000, 2) });
    wait(5);
    log.full = false;
    bob.sends('BYE');
    wait(1);
    expect(alice.ladder).toEqual(['200 INVITE', '200 INVITE', 'BYE']);
    alice.responds('BYE', 200);
    expect(live()).toEqual([0, 0, 0]);
  });

  it('an answered call keeps its timer', () => {
    const { alice, log, wait } = network({ policy: { maxCallSeconds: 10 } }).connect();
    log.full = true;
    wait(15);
    expect(alice.ladder).toEqual(['200 INVITE']);
    log.full = false;
    wait(2);
    expect(alice.ladder.at(-1)).toBe('BYE');
  });
});
