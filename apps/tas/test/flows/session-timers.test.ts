import { answerTo, field, network } from './network/index.js';

const TIMER = { Supported: 'timer', 'Session-Expires': '120' };
const OURS_TO_REFRESH = { ...TIMER, 'Session-Expires': '120;refresher=uas', Allow: 'UPDATE' };

describe('session timers (RFC 4028)', () => {
  it('chooses a refresher when no one did, restarts on each UPDATE, and releases a silent call', () => {
    const { alice, bob, wait } = network().connect(TIMER);
    expect([field(alice.last(200), 'Session-Expires'), field(alice.last(200), 'Require')]).toEqual([
      '120;refresher=uac',
      'timer',
    ]);
    for (let round = 0; round < 3; round++) {
      wait(60);
      alice.sends('UPDATE', TIMER);
      bob.responds('UPDATE', 200);
    }
    wait(87);
    expect(bob.ladder).toEqual(['INVITE', 'ACK', 'UPDATE', 'UPDATE', 'UPDATE']);
    wait(2);
    for (const party of [alice, bob]) expect(field(party.last('BYE'), 'Reason')).toContain('cause=408');
  });

  it("sends no refresh of its own while one end's refreshes serve both", () => {
    const answer = { 'Session-Expires': '100;refresher=uas' };
    const { alice, bob, wait } = network().connect({}, answer);
    wait(60);
    bob.sends('UPDATE', { Supported: 'timer', 'Session-Expires': '100;refresher=uac' });
    alice.responds('UPDATE', 200);
    expect(field(bob.last('200 UPDATE'), 'Session-Expires')).toBe('100;refresher=uac');
    wait(60);
    expect([alice.ladder, bob.ladder]).toEqual([
      ['200 INVITE', 'UPDATE'],
      ['INVITE', 'ACK', '200 UPDATE'],
    ]);
  });

  it.each(['UPDATE', 'INVITE'])(
    'refreshes by %s for a callee that knows no timers, and ends the call when that fails',
    (method) => {
      const asked = { ...TIMER, 'Session-Expires': '120;refresher=uas', Allow: `BYE, ${method}` };
      const { alice, bob, wait } = network().connect(asked);
      expect(field(alice.last(200), 'Session-Expires')).toBe('120;refresher=uas');
      wait(60);
      const refresh = alice.last(method);
      expect(refresh.body).toBe(method === 'INVITE' ? alice.last(200).body : '');
      alice.responds(method, 200, {
        'Session-Expires': '120;refresher=uac',
        sdp: refresh.body && answerTo(alice, refresh, { base: 4000 }),
      });
      expect(alice.ladder.at(-1)).toBe(method === 'INVITE' ? 'ACK' : 'UPDATE');
      wait(60);
      expect(bob.ladder).toEqual(['INVITE', 'ACK']);
      alice.responds(method, 481);
      expect(bob.ladder.at(-1)).toBe('BYE');
    },
  );

  it.each([503, 480])('releases a call at its expiry when our refreshes only get %s', (status) => {
    const { alice, bob, wait } = network().connect(OURS_TO_REFRESH);
    wait(60);
    for (let round = 0; round < 14; round++) {
      alice.responds('UPDATE', status);
      wait(4);
    }
    expect(bob.ladder).toEqual(['INVITE', 'ACK']);
    wait(4);
    expect(field(bob.last('BYE'), 'Reason')).toContain('cause=408');
  });

  it('keeps a call whose caller takes over the refreshes while one of ours is under way', () => {
    const { alice, bob, wait } = network().connect(OURS_TO_REFRESH);
    wait(60);
    alice.sends('UPDATE', { ...TIMER, 'Session-Expires': '120;refresher=uac' });
    bob.responds('UPDATE', 200);
    alice.responds('UPDATE', 491);
    wait(60);
    expect(alice.ladder).toEqual(['200 INVITE', 'UPDATE', '200 UPDATE']);
  });

  it('stops supervising when a refresh turns the timer off', () => {
    const { alice, bob, wait } = network().connect(TIMER);
    alice.sends('UPDATE');
    bob.responds('UPDATE', 200);
    wait(3600);
    expect(bob.ladder).not.toContain('BYE');
  });

  it('refuses an interval under 90 seconds with 422', () => {
    const { alice, bob } = network();
    alice.calls(bob, { ...TIMER, 'Session-Expires': '30' });
    expect(field(alice.last(422), 'Min-SE')).toBe('90');
  });
});
