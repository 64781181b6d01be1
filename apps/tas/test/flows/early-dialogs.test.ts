import { headerValues, rseqOf } from '@sidetone/sip';
import { audio, field, linesOf, network, sdp, TAS, voice } from './network/index.js';

const RELIABLE = { Supported: '100rel, precondition' };
const portIn = (message) => linesOf(message)[0].port;

function ringing(options, invite = {}) {
  const net = network(options);
  return { ...net, invite: net.alice.calls(net.bob, { sdp: voice(net.alice), ...RELIABLE, ...invite }) };
}

describe('reliable provisional responses', () => {
  it("translates RAck, sends the PRACK to the 183's Contact, and gives the ACK the INVITE's CSeq", () => {
    const { alice, bob } = ringing();
    bob.responds('INVITE', 183, { sdp: voice(bob), rseq: 41, Contact: `<sip:early@${bob.address}>` });
    alice.pracks(alice.last(183));
    const [invite, prack] = [bob.last('INVITE'), bob.last('PRACK')];
    expect([prack.uri, field(prack, 'RAck')]).toEqual([`sip:early@${bob.address}`, `41 ${invite.cseq.number} INVITE`]);
    bob.responds('PRACK', 200);
    bob.responds('INVITE', 200);
    alice.acks();
    expect(bob.last('ACK').cseq.number).toBe(invite.cseq.number);
    expect(alice.ladder).toEqual(['183 INVITE', '200 PRACK', '200 INVITE']);
    expect(alice.last(200).body).toBe('');
  });

  it('carries preconditions, and does not take a first offer with a=inactive for a hold', () => {
    const offer = (status, direction, version) =>
      sdp(
        { name: 'alice', address: '10.0.0.2' },
        [audio(4000, `a=curr:qos local ${status}`, 'a=des:qos mandatory local sendrecv', direction)],
        version,
      );
    const { alice, bob } = ringing({}, { sdp: offer('none', 'a=inactive', 1), Require: 'precondition' });
    expect([bob.last('INVITE').body, field(bob.last('INVITE'), 'Require')]).toEqual([
      offer('none', 'a=inactive', 1),
      'precondition',
    ]);
    bob.responds('INVITE', 183, {
      sdp: sdp(bob, [audio(5000, 'a=conf:qos remote sendrecv', 'a=inactive')]),
      rseq: 1,
      'P-Early-Media': 'gated',
    });
    expect(field(alice.last(183), 'P-Early-Media')).toBe('gated');
    alice.pracks(alice.last(183));
    bob.responds('PRACK', 200);
    alice.requests('UPDATE', alice.last(183), { sdp: offer('sendrecv', 'a=sendrecv', 2) });
    expect(bob.last('UPDATE').body).toBe(offer('sendrecv', 'a=sendrecv', 2));
    bob.responds('UPDATE', 200, { sdp: voice(bob, 5000, 2) });
    bob.responds('INVITE', 180, { rseq: 2 });
    expect(rseqOf(alice.last(180))).toBe(rseqOf(alice.last(183)) + 1);
    expect(alice.last('200 UPDATE').body).toBe(voice(bob, 5000, 2));
  });

  it('makes a large UPDATE wait for the answer to the PRACK before it', () => {
    const { alice, bob, pace, wire, wait } = ringing();
    bob.responds('INVITE', 183, { sdp: voice(bob), rseq: 1 });
    pace.step = 5;
    const progress = alice.last(183);
    alice.pracks(progress);
    // Straight on to the wire, since the caller's own transaction layer would hold it back too.
    const hasty = wire.attachBare({ address: alice.address, port: 5062 });
    alice.send = ({ text }) => hasty.transmit(text, { transport: 'TCP', address: TAS, port: 5060 });
    alice.requests('UPDATE', progress, { sdp: voice(alice, 4010, 2), 'X-Padding': 'x'.repeat(1400) });
    wait(0.2);
    expect(bob.ladder).toEqual(['INVITE', 'PRACK']);
    bob.responds('PRACK', 200);
    wait(0.1);
    expect(bob.last('UPDATE').via.transport).toBe('TCP');
  });

  it('carries an offer in a PRACK', () => {
    const { alice, bob } = ringing();
    bob.responds('INVITE', 183, { sdp: voice(bob), rseq: 1 });
    alice.pracks(alice.last(183), { sdp: voice(alice, 4010, 2) });
    bob.responds('PRACK', 200, { sdp: voice(bob, 5010, 2) });
    expect([portIn(bob.last('PRACK')), portIn(alice.last('200 PRACK'))]).toEqual([4010, 5010]);
  });

  it('refuses a PRACK that names no response, and ignores an RSeq out of order', () => {
    const { alice, bob } = ringing();
    bob.responds('INVITE', 183, { sdp: voice(bob), rseq: 1 });
    alice.pracks(alice.last(183), { RAck: '1 7 INVITE' });
    bob.responds('INVITE', 180, { rseq: 3 });
    expect(alice.ladder).toEqual(['183 INVITE', '481 PRACK']);
  });

  it('goes on with a call whose 183 has an RSeq beyond 32 bits', () => {
    const { alice, bob } = ringing();
    bob.responds('INVITE', 183, { rseq: 2 ** 32 });
    bob.responds('INVITE', 200, { sdp: voice(bob) });
    expect(alice.ladder).toEqual(['183 INVITE', '200 INVITE']);
    expect([field(alice.last(183), 'Require'), field(alice.last(183), 'RSeq')]).toEqual([undefined, undefined]);
  });

  it('acknowledges for a caller without 100rel, who then finds the answer in the 200', () => {
    const { alice, bob } = ringing({}, { Supported: undefined });
    bob.responds('INVITE', 183, { sdp: voice(bob), rseq: 9 });
    expect([field(alice.last(183), 'Require'), field(bob.last('PRACK'), 'RAck')]).toEqual([undefined, '9 1 INVITE']);
    bob.responds('INVITE', 200);
    expect(alice.last(200).body).toBe(voice(bob));
  });
});

describe('downstream forking', () => {
  it('gives two reliable 18x with the same RSeq two early dialogs, each with its own tag, RSeq and SDP', () => {
    const { alice, bob } = ringing();
    bob.responds('INVITE', 183, { tag: 'one', sdp: voice(bob, 5001), rseq: 1 });
    bob.responds('INVITE', 183, { tag: 'two', sdp: voice(bob, 5002), rseq: 1 });
    const [one, two] = alice.received;
    expect(two.toTag).not.toBe(one.toTag);
    expect(rseqOf(two)).not.toBe(rseqOf(one));
    expect([portIn(one), portIn(two)]).toEqual([5001, 5002]);
    alice.pracks(two);
    alice.pracks(one);
    expect(bob.received.slice(1).map((prack) => [prack.toTag, field(prack, 'RAck')])).toEqual([
      ['two', '1 1 INVITE'],
      ['one', '1 1 INVITE'],
    ]);
  });

  it("uses the 200's tag for ACK and BYE when the 180 had another", () => {
    const { alice, bob } = ringing();
    bob.responds('INVITE', 180, { tag: 'one' });
    bob.responds('INVITE', 200, { tag: 'two', sdp: voice(bob) });
    alice.acks();
    alice.requests('INFO', alice.last(180));
    alice.sends('BYE');
    expect([bob.last('ACK').toTag, bob.last('BYE').toTag]).toEqual(['two', 'two']);
    expect(alice.ladder).toEqual(['180 INVITE', '200 INVITE', '481 INFO', '200 BYE']);
  });

  it('gives the loser of two 200s an ACK and then a BYE', () => {
    const { alice, bob, live } = ringing();
    bob.responds('INVITE', 200, { tag: 'one', sdp: voice(bob) });
    bob.responds('INVITE', 200, { tag: 'two', sdp: voice(bob) });
    alice.acks();
    expect(bob.received.slice(1).map(({ method, toTag }) => `${method} ${toTag}`)).toEqual([
      'ACK two',
      'BYE two',
      'ACK one',
    ]);
    bob.responds('BYE', 200);
    expect([alice.ladder, live()]).toEqual([['200 INVITE'], [1, 0, 0]]);
  });

  it('accepts a PRACK that was on its way to a fork when another one answered', () => {
    const { alice, bob } = ringing();
    bob.responds('INVITE', 180, { tag: 'one', rseq: 1 });
    alice.pracks(alice.last(180));
    bob.responds('INVITE', 200, { tag: 'two', sdp: voice(bob) });
    bob.responds('PRACK', 481);
    expect(alice.ladder).toEqual(['180 INVITE', '200 INVITE', '200 PRACK']);
  });

  it('hangs up on a fork that answers after the call is over', () => {
    const { alice, bob, live } = network().connect();
    alice.sends('BYE');
    bob.responds('BYE', 200);
    expect(live()).toEqual([0, 0, 0]);
    bob.responds('INVITE', 200, { tag: 'late', sdp: voice(bob) });
    expect(bob.received.slice(-2).map(({ method, toTag }) => `${method} ${toTag}`)).toEqual(['ACK late', 'BYE late']);
  });

  it('lets a BYE end one early dialog, and cancels when it ends the last', () => {
    const { alice, bob } = ringing();
    for (const tag of ['one', 'two']) bob.responds('INVITE', 180, { tag });
    const [one, two] = alice.received;
    alice.requests('BYE', one);
    expect([bob.ladder, bob.last('BYE').toTag]).toEqual([['INVITE', 'BYE'], 'one']);
    alice.requests('BYE', two);
    expect([alice.ladder.at(-1), bob.ladder.at(-1)]).toEqual(['487 INVITE', 'CANCEL']);
  });

  it('stops relaying forks at the limit, and still takes a 200', () => {
    const { alice, bob } = ringing();
    for (let fork = 0; fork < 40; fork++) bob.responds('INVITE', 180, { tag: `fork${fork}` });
    bob.responds('INVITE', 200, { sdp: voice(bob) });
    expect(alice.ladder).toEqual([...Array(31).fill('180 INVITE'), '200 INVITE']);
  });
});

describe('a redirection', () => {
  const redirect = (bob, target) => bob.responds('INVITE', 302, { Contact: target });

  it("after a reliable 183 brings the caller the new target's SDP in a new early dialog", () => {
    const { alice, bob } = ringing({}, { passes: ['term'], Supported: '100rel, 199' });
    bob.responds('INVITE', 183, { sdp: voice(bob, 5001), rseq: 1 });
    redirect(bob, '<tel:+1555>;q=0.1, <sip:carol@ims.example.org?Subject=x>');
    expect([bob.last('INVITE').uri, bob.last('INVITE').body]).toEqual(['sip:carol@ims.example.org', voice(alice)]);
    bob.responds('INVITE', 183, { sdp: voice(bob, 5002), rseq: 1 });
    const [before, ended, after] = alice.received;
    expect([ended.status, ended.toTag, portIn(after)]).toEqual([199, before.toTag, 5002]);
    expect(after.toTag).not.toBe(before.toTag);
    alice.pracks(before);
    expect([alice.ladder.at(-1), bob.ladder]).toEqual(['200 PRACK', ['INVITE', 'INVITE']]);
  });

  it.each([
    ['a header field with an @', 'sip:carol@x?Replaces=a@b', 'sip:carol@x'],
    ['a user part of question marks', `sip:${'?'.repeat(60_000)}@x?Subject=y`, `sip:${'?'.repeat(60_000)}@x`],
  ])('leaves the header fields out of a target with %s', (_, target, uri) => {
    const { bob } = ringing({}, { passes: ['term'] });
    redirect(bob, `<${target}>`);
    expect(bob.last('INVITE').uri).toBe(uri);
  });

  it('goes to the caller on the originating side', () => {
    const { alice, bob } = ringing();
    redirect(bob, '<sip:carol@ims.example.org>');
    expect(field(alice.last(302), 'Contact')).toBe('<sip:carol@ims.example.org>');
  });

  it.each([
    ['loops', (count) => `<sip:user${count % 2}@x>`, 3],
    ['never ends', (count) => `<sip:user${count}@x>`, 6],
  ])('is given up when it %s', (_, target, invites) => {
    const { alice, bob } = ringing({}, { passes: ['term'] });
    for (let count = 0; alice.ladder.length === 0; count++) redirect(bob, target(count));
    expect([alice.ladder, bob.ladder.length]).toEqual([['302 INVITE'], invites]);
  });
});

describe('CANCEL', () => {
  it('gets 200 and 487 with the tag of the early dialog, and goes on with its Reason', () => {
    const { alice, bob, invite, live } = ringing();
    bob.responds('INVITE', 180);
    alice.cancels(invite, { Reason: 'SIP;cause=200' });
    expect(alice.ladder).toEqual(['180 INVITE', '200 CANCEL', '487 INVITE']);
    expect(new Set(alice.received.map(({ toTag }) => toTag)).size).toBe(1);
    expect(field(bob.last('CANCEL'), 'Reason')).toBe('SIP;cause=200');
    bob.responds('CANCEL', 200);
    bob.responds('INVITE', 487);
    expect(live()).toEqual([0, 0, 0]);
  });

  it('that crosses the 200 leads to ACK and BYE along the route set, and frees everything', () => {
    const { alice, bob, invite, live } = ringing();
    alice.cancels(invite);
    bob.responds('INVITE', 200, { sdp: voice(bob), 'Record-Route': '<sip:s@10.0.0.3;lr>' });
    expect(bob.ladder).toEqual(['INVITE', 'CANCEL', 'ACK', 'BYE']);
    for (const method of ['ACK', 'BYE'])
      expect(headerValues(bob.last(method), 'route')).toEqual(['<sip:s@10.0.0.3;lr>']);
    for (const method of ['CANCEL', 'BYE']) bob.responds(method, 200);
    expect([alice.ladder, live()]).toEqual([
      ['200 CANCEL', '487 INVITE'],
      [0, 0, 0],
    ]);
  });

  it('that the callee never answers still frees the call', () => {
    const { alice, invite, wait, live } = ringing();
    alice.cancels(invite);
    wait(33);
    expect(live()).toEqual([0, 0, 0]);
  });
});
