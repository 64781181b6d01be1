import { cancelOf, failureAckOf, readMessage, responseTo } from '../../src/index.js';
import { ALICE, BOB, CAROL, nameOf, prack, reliably, request, world } from './parties.js';

const hop = (address, transport = 'UDP') => ({ transport, address, port: 5060 });
const AT_BOB = { remote: hop(ALICE), local: hop(BOB) };
const OVER_TCP = { uri: `sip:bob@${BOB};transport=tcp`, via: `SIP/2.0/TCP ${ALICE}:5060` };
const answer = (asked, status, headers = []) => responseTo(asked, status, { toTag: 'b', headers });

/** One side has a layer, and the other sends only what the test says. */
function scene(own, options = {}) {
  const all = world();
  const send = all.bare(own === BOB ? ALICE : BOB);
  const sentAt = (name) => all.wire(name).map(({ at }) => at);
  return { ...all, ...all.party(own, options), sentAt, peerSends: (message) => send(message, own) };
}

describe('an adopted server transaction', () => {
  it.each([
    ['INVITE', undefined, '100 INVITE'],
    ['INVITE', 180, '180 INVITE'],
    ['BYE', 200, '200 BYE'],
  ])('is silent until the %s comes again, and then repeats its response (%s)', (method, status, repeated) => {
    const { layer, clock, network, peerSends, heard } = scene(BOB);
    const asked = request(method);
    layer.adoptServer(asked, AT_BOB, status && answer(asked, status));
    clock.advanceBy(5000);
    peerSends(asked);
    expect(network.crossings.map(({ message }) => nameOf(message))).toEqual([method, repeated]);
    expect(heard).toEqual([]);
  });

  it('carries a failure until its ACK, and is known to a CANCEL until it is forgotten', () => {
    const { layer, clock, peerSends, sentAt, heard } = scene(BOB);
    const invite = request('INVITE');
    layer.adoptServer(invite, AT_BOB);
    expect([invite, request('INVITE')].map((each) => layer.knows(cancelOf(each)))).toEqual([true, false]);
    layer.send(answer(invite, 486));
    clock.advanceBy(600);
    const ack = failureAckOf(invite, answer(invite, 486));
    peerSends(ack);
    expect(layer.knows(ack)).toBe(true);
    clock.advanceBy(40_000);
    expect([sentAt('486 INVITE'), heard, layer.knows(ack), layer.transactions]).toEqual([[0, 500], [], false, 0]);
  });

  it('repeats a reliable provisional response until its PRACK', () => {
    const { layer, clock, peerSends, sentAt, heard } = scene(BOB);
    const invite = request('INVITE');
    layer.adoptServer(invite, AT_BOB, answer(invite, 183, reliably(7)), true);
    clock.advanceBy(2000);
    peerSends(prack('b', 7));
    clock.advanceBy(40_000);
    expect([sentAt('183 INVITE'), heard]).toEqual([[500, 1500], ['PRACK']]);
  });

  it.each([
    [true, 2, ['ACK']],
    [false, 10, ['200 INVITE unacknowledged']],
  ])('repeats a 2xx and absorbs its INVITE (ACK: %s)', (acknowledged, copies, expected) => {
    const { layer, clock, peerSends, sentAt, heard } = scene(BOB);
    const invite = request('INVITE');
    layer.adoptUnacknowledged(answer(invite, 200), AT_BOB);
    peerSends(invite);
    clock.advanceBy(2000);
    if (acknowledged) peerSends(request('ACK', { toTag: 'b' }));
    clock.advanceBy(40_000);
    expect([sentAt('200 INVITE')[0], sentAt('200 INVITE').length, heard]).toEqual([500, copies, expected]);
  });
});

describe('an adopted request', () => {
  it('is repeated from T1 on, as it was given, until it times out', () => {
    const { layer, clock, wire, sentAt, heard } = scene(ALICE);
    const invite = request('INVITE', { via: `SIP/2.0/UDP ${CAROL}:5070` });
    layer.adoptClient(invite, { proceeding: false });
    clock.advanceBy(33_000);
    expect(sentAt('INVITE')).toEqual([500, 1500, 3500, 7500, 15_500, 31_500]);
    expect([wire('INVITE')[0].text, heard]).toEqual([invite.text, ['INVITE failed: timeout']]);
  });

  it.each([
    [false, 1],
    [true, 0],
  ])('on TCP is sent once, unless something has been heard (%s)', (hears, copies) => {
    const { layer, clock, wire, peerSends } = scene(ALICE);
    const bye = request('BYE', OVER_TCP);
    layer.adoptClient(bye, { proceeding: false });
    if (hears) peerSends(answer(bye, 100));
    clock.advanceBy(30_000);
    expect(wire('BYE')).toHaveLength(copies);
  });

  it('that is proceeding stays quiet, can be cancelled, and has its failure acknowledged', () => {
    const { layer, clock, network, peerSends, heard } = scene(ALICE);
    const invite = request('INVITE');
    layer.adoptClient(invite, { proceeding: true });
    clock.advanceBy(60_000);
    layer.send(cancelOf(invite));
    peerSends(answer(invite, 487));
    expect(network.crossings.map(({ message }) => nameOf(message))).toEqual(['CANCEL', '487 INVITE', 'ACK']);
    expect(heard).toEqual(['487 INVITE']);
  });

  it('that is a CANCEL ends its INVITE in 64*T1', () => {
    const { layer, clock, sentAt, heard } = scene(ALICE);
    const invite = request('INVITE');
    layer.adoptClient(invite, { proceeding: true });
    layer.adoptClient(cancelOf(invite), { proceeding: false });
    clock.advanceBy(33_000);
    expect(sentAt('CANCEL')[0]).toBe(500);
    expect(heard.toSorted()).toEqual(['CANCEL failed: timeout', 'INVITE failed: timeout']);
  });

  it('that is a CANCEL waits for a provisional response', () => {
    const { layer, clock, peerSends, sentAt } = scene(ALICE);
    const invite = request('INVITE');
    layer.adoptClient(invite, { proceeding: false });
    layer.adoptClient(cancelOf(invite), { proceeding: false });
    clock.advanceBy(1000);
    peerSends(answer(invite, 180));
    expect(sentAt('CANCEL')).toEqual([1001]);
  });

  it('follows a response from the server that it had failed over to', () => {
    const { layer, bare, hops, wire, heard } = scene(ALICE);
    const invite = request('INVITE', { branch: 'z9hG4bKx' });
    layer.adoptClient(invite, { proceeding: true });
    bare(CAROL)(answer(request('INVITE', { branch: 'z9hG4bKx~1' }), 180), ALICE);
    layer.send(cancelOf(invite));
    expect([heard, hops('CANCEL')]).toEqual([['180 INVITE'], [`UDP ${CAROL}:5060`]]);
    expect(wire('CANCEL')[0].message.via.branch).toBe('z9hG4bKx~1');
  });

  it('that is an ACK answers its 2xx', () => {
    const { layer, peerSends, sentAt, heard } = scene(ALICE);
    layer.adoptClient(request('ACK', { toTag: 'b' }), { proceeding: false });
    peerSends(answer(request('INVITE'), 200));
    expect([sentAt('ACK'), heard]).toEqual([[1], []]);
  });
});

it.each([
  [false, 1],
  [true, 0],
])('a failure to an unknown INVITE is acknowledged on its branch, but by a proxy (%s)', (proxy, count) => {
  const { peerSends, wire, heard } = scene(ALICE, { proxy });
  const invite = request('INVITE');
  peerSends(answer(invite, 486));
  const ack = { uri: 'sip:bob@b.test', via: invite.via, toTag: 'b', cseq: { number: 1, method: 'ACK' } };
  expect(wire('ACK').map(({ text }) => readMessage(text))).toMatchObject(Array(count).fill(ack));
  expect(heard).toEqual([]);
});

it('a closed layer keeps no timer, sends nothing and tells nothing', () => {
  const { layer, clock, network, peerSends, heard } = scene(BOB);
  const invite = request('INVITE');
  layer.adoptUnacknowledged(answer(invite, 200), AT_BOB);
  layer.adoptClient(request('BYE', { uri: `sip:${ALICE}` }), { proceeding: false });
  layer.send(request('OPTIONS', { uri: 'tel:+15550100' }));
  layer.close();
  layer.send(answer(invite, 200));
  layer.take(request('INVITE'), AT_BOB);
  layer.adoptServer(request('INVITE'), AT_BOB);
  expect([clock.nextDeadline, layer.transactions]).toEqual([undefined, 0]);
  peerSends(request('OPTIONS'));
  expect([network.crossings.length, heard]).toEqual([1, []]);
});

it('intercept is asked only about what is well-formed and trusted', () => {
  const asked = [];
  const intercept = ({ method }) => asked.push(method) && method === 'INVITE';
  const { peerSends, bare, heard, wire } = scene(BOB, { intercept, trusted: (address) => address === ALICE });
  for (const message of [request('INVITE'), request('OPTIONS'), 'nonsense']) peerSends(message);
  bare(CAROL)(request('MESSAGE'));
  expect([asked, heard, wire('100 INVITE')]).toEqual([['INVITE', 'OPTIONS'], ['OPTIONS'], []]);
});
