import { cancelOf, createResponse, header, MAX_PROCEEDING_TIME, responseTo } from '../../src/index.js';
import { ALICE, BOB, CAROL, nameOf, prack, reliably, request, world } from './parties.js';

const UP_TO_T2 = [0, 500, 1500, 3500, 7500, 11500, 15500, 19500, 23500, 27500, 31500];

function called(options = {}, transport = 'UDP') {
  const all = world();
  const [bob, send] = [all.party(BOB, options), all.bare(ALICE)];
  const aliceSends = (message) => send(message, BOB, transport);
  const invite = request('INVITE', { via: `SIP/2.0/${transport} ${ALICE}:5060` });
  aliceSends(invite);
  return { ...all, bob, aliceSends, invite };
}

describe('retransmitted requests', () => {
  it('get the last provisional response to an INVITE, and nothing after its 2xx', () => {
    const { bob, aliceSends, invite, network } = called();
    aliceSends(invite);
    bob.answer('INVITE', 180);
    aliceSends(invite);
    bob.answer('INVITE', 200);
    aliceSends(invite);
    const responses = network.crossings.filter(({ from }) => from.address === BOB);
    expect(responses.map(({ message }) => message.status)).toEqual([100, 100, 180, 180, 200]);
    expect([bob.heard, bob.layer.counters.retransmissionsReceived]).toEqual([['INVITE'], 3]);
  });

  it('get the first final response to another method for 64*T1', () => {
    const { bob, aliceSends, invite, wire, clock } = called();
    aliceSends(cancelOf(invite));
    bob.answer('CANCEL', 200);
    bob.answer('CANCEL', 500);
    clock.advanceBy(31_900);
    aliceSends(cancelOf(invite));
    expect([wire('200 CANCEL').length, wire('500 CANCEL'), bob.heard]).toEqual([2, [], ['INVITE', 'CANCEL']]);
  });

  it('are told from new ones when the peer has no unique branches', () => {
    const { bob, aliceSends } = called();
    for (const sequence of [1, 1, 2]) aliceSends(request('INFO', { branch: '0', sequence }));
    expect(bob.heard).toEqual(['INVITE', 'INFO', 'INFO']);
  });
});

describe('final responses to an INVITE', () => {
  it('repeats a failure until its ACK, which the user never sees', () => {
    const { bob, aliceSends, invite, times, clock } = called();
    bob.answer('INVITE', 486);
    clock.advanceBy(2000);
    for (let copy = 0; copy < 2; copy++) aliceSends(request('ACK', { toTag: 'b', branch: invite.via.branch }));
    clock.advanceBy(40_000);
    expect([times('486 INVITE'), bob.heard, clock.size]).toEqual([[0, 500, 1500], ['INVITE'], 0]);
  });

  it.each(['UDP', 'TCP'])('repeats a 2xx on %s, and reports that no ACK came', (transport) => {
    const { bob, aliceSends, times, clock } = called({}, transport);
    bob.answer('INVITE', 200);
    aliceSends(request('ACK', { toTag: 'b', sequence: 2 }));
    clock.advanceBy(32_000);
    expect([times('200 INVITE'), bob.heard.at(-1)]).toEqual([UP_TO_T2, '200 INVITE unacknowledged']);
  });

  it.each(['its own', "the INVITE's"])('stops a 2xx at an ACK with %s branch', (whose) => {
    const { bob, aliceSends, invite, times, clock } = called();
    bob.answer('INVITE', 200);
    const ack = request('ACK', { toTag: 'b', branch: whose === 'its own' ? undefined : invite.via.branch });
    aliceSends(ack);
    aliceSends(ack);
    clock.advanceBy(40_000);
    expect([times('200 INVITE'), bob.heard]).toEqual([[0], ['INVITE', 'ACK']]);
  });

  it('takes the retry of a re-INVITE that got 491 as a new request', () => {
    const { bob, aliceSends, wire } = called();
    aliceSends(request('INVITE', { toTag: 'b', sequence: 2 }));
    bob.answer('INVITE', 491);
    aliceSends(request('INVITE', { toTag: 'b', sequence: 3 }));
    expect([bob.heard.length, wire('100 INVITE').length]).toEqual([3, 3]);
  });

  it('leaves 2xx, ACK and reliable responses to the ends in a proxy', () => {
    const { bob, aliceSends, clock, wire } = called({ proxy: true });
    bob.answer('INVITE', 183, { headers: reliably(1) });
    clock.advanceBy(2000);
    const ack = request('ACK', { toTag: 'b' });
    for (let copy = 0; copy < 2; copy++) {
      bob.answer('INVITE', 200);
      clock.advanceBy(2000);
      aliceSends(ack);
    }
    expect([wire('183 INVITE').length, wire('200 INVITE').length]).toEqual([1, 2]);
    expect(bob.heard).toEqual(['INVITE', 'ACK', 'ACK']);
  });
});

describe('reliable provisional responses', () => {
  it('are repeated for each early dialog until its own PRACK', () => {
    const { bob, aliceSends, times, clock } = called();
    bob.answer('INVITE', 183, { toTag: 'b', headers: reliably(1) });
    bob.answer('INVITE', 180, { toTag: 'c', headers: reliably(1) });
    aliceSends(prack('b', 1));
    aliceSends(prack('c', 2));
    clock.advanceBy(32_000);
    expect([times('183 INVITE'), times('180 INVITE')]).toEqual([[0], [0, 500, 1500, 3500, 7500, 15500, 31500]]);
    expect(bob.heard).toEqual(['INVITE', 'PRACK', 'PRACK', '180 INVITE unacknowledged']);
  });

  it('stop at the final response', () => {
    const { bob, times, clock } = called();
    bob.answer('INVITE', 183, { headers: reliably(1) });
    bob.answer('INVITE', 487);
    clock.advanceBy(40_000);
    expect([times('183 INVITE'), bob.heard]).toEqual([[0], ['INVITE']]);
  });
});

describe('the way back', () => {
  it.each([
    ['phone.test:5080', `phone.test:5080;branch=z9hG4bKx;received=${ALICE}`, 5080],
    ['10.0.0.1:5080;rport', `10.0.0.1:5080;branch=z9hG4bKx;received=${ALICE};rport=5060`, 5060],
    [`${ALICE};received=${CAROL};maddr=${CAROL}`, `${ALICE};maddr=${CAROL};branch=z9hG4bKx;received=${ALICE}`, 5060],
  ])('from a Via of %s, with a transaction and without', (sentBy, stamped, port) => {
    const { bob, aliceSends, party, hops } = called();
    const info = request('INFO', { via: `SIP/2.0/UDP ${sentBy}`, branch: 'z9hG4bKx, SIP/2.0/UDP far.test' });
    aliceSends(info);
    expect(bob.last('INFO').text).toBe(info.text.replace(`${sentBy};branch=z9hG4bKx`, stamped));
    const response = bob.answer('INFO', 200);
    party(BOB).send(response);
    expect(hops('200 INFO')).toEqual([`UDP ${ALICE}:${port}`, `UDP ${ALICE}:${port}`]);
  });

  it('is the connection, and a new one to the Via when that is gone', () => {
    const { bob, network, hops } = called({}, 'TCP');
    bob.answer('INVITE', 180);
    network.disconnect(BOB);
    bob.answer('INVITE', 486);
    expect([...hops('180 INVITE'), ...hops('486 INVITE')]).toEqual([`TCP ${ALICE}:40000`, `TCP ${ALICE}:5060`]);
  });

  it('never leads to an address that is not trusted', () => {
    const { bob, hops } = called({ trusted: (address) => address === ALICE });
    bob.send(createResponse(200, 'OK', [header('Via', `SIP/2.0/UDP ${ALICE};received=${CAROL}`)]));
    expect([hops('200 '), bob.layer.counters.untrusted, bob.layer.counters.sent]).toEqual([[], 1, 1]);
  });
});

describe('refusals', () => {
  it('answers a malformed request with 400, drops junk, and ignores a keep-alive', () => {
    const { bob, aliceSends, network } = called();
    aliceSends(request('INFO').text.replace('Content-Length: 0', 'Content-Length: 9'));
    aliceSends('\x16\x03\x01junk');
    aliceSends('\r\n\r\n');
    const responses = network.crossings.filter(({ from }) => from.address === BOB);
    expect(responses.map(({ message }) => nameOf(message))).toEqual(['100 INVITE', '400 INFO']);
    expect([bob.heard, bob.layer.counters.malformed]).toEqual([['INVITE'], 2]);
  });

  it('ignores a response from a source that is not trusted', () => {
    const { party, bare } = world();
    const alice = party(ALICE, { trusted: (address) => address === BOB });
    bare(CAROL)(responseTo(alice.send(request('INVITE')), 200, { toTag: 'c' }), ALICE);
    expect(alice.heard).toEqual([]);
  });

  it('gives new requests 503 at the limit, but lets calls end', () => {
    const { bob, aliceSends, wire } = called({ maxTransactions: 4 });
    for (let count = 0; count < 4; count++) aliceSends(request('INVITE'));
    aliceSends(request('ACK', { toTag: wire('503 INVITE')[0].message.toTag }));
    aliceSends(request('BYE', { toTag: 'b' }));
    expect([wire('503 INVITE').length, bob.heard.slice(4), bob.layer.transactions]).toEqual([1, ['BYE'], 5]);
  });

  it('counts a large request by its size', () => {
    const { aliceSends, wire } = called({ maxTransactions: 8 });
    for (let count = 0; count < 2; count++) aliceSends(request('INFO', { body: 'x'.repeat(60_000) }));
    expect(wire('503 INFO')).toHaveLength(1);
  });

  it('frees what the user never answers', () => {
    const { bob, aliceSends, clock } = called();
    aliceSends(request('INFO'));
    clock.advanceBy(32_000);
    expect(bob.layer.transactions).toBe(1);
    clock.advanceBy(MAX_PROCEEDING_TIME);
    expect([bob.layer.transactions, bob.layer.counters.unanswered, clock.size]).toEqual([0, 2, 0]);
  });
});
