import { MAX_MEDIA_DESCRIPTIONS } from '@sidetone/sdp';
import {
  answerTo,
  audio,
  BOOTSTRAP,
  CAPABLE,
  field,
  linesOf,
  mediaIn,
  network,
  sdp,
  versionIn,
  video,
  voice,
} from './network/index.js';

describe('an INVITE without SDP', () => {
  it.each(['initial INVITE', 're-INVITE'])(
    'as %s has its offer in the 200, and our ACK waits for the answer',
    (kind) => {
      const { alice, bob, connect, wait } = network();
      if (kind === 're-INVITE') connect().alice.sends('INVITE');
      else alice.calls(bob);
      expect(bob.last('INVITE').body).toBe('');
      bob.responds('INVITE', 200, { sdp: voice(bob, 5010, 2) });
      expect(linesOf(alice.last(200))[0].port).toBe(5010);
      wait(2);
      expect(bob.ladder.at(-1)).toBe('INVITE');
      alice.acks({ sdp: voice(alice, 4010, 2) });
      expect(linesOf(bob.last('ACK'))[0].port).toBe(4010);
    },
  );

  it('may have its offer in a reliable 183 and its answer in the PRACK', () => {
    const { alice, bob } = network();
    alice.calls(bob, { Supported: '100rel' });
    bob.responds('INVITE', 183, { sdp: sdp(bob, BOOTSTRAP), rseq: 1 });
    expect(mediaIn(alice.last(183))).toEqual(['audio']);
    alice.pracks(alice.last(183), { sdp: voice(alice) });
    expect(mediaIn(bob.last('PRACK'))).toEqual(['audio', 'dc refused', 'dc refused']);
    bob.responds('PRACK', 200);
    bob.responds('INVITE', 200, { sdp: sdp(bob, BOOTSTRAP) });
    expect(alice.last(200).body).toBe(alice.last(183).body);
  });

  it('that was cancelled has the offer in a crossing 200 refused in the ACK', () => {
    const { alice, bob } = network();
    alice.cancels(alice.calls(bob));
    bob.responds('INVITE', 200, { sdp: voice(bob) });
    expect([mediaIn(bob.last('ACK')), bob.ladder.at(-1)]).toEqual([['audio refused'], 'BYE']);
  });
});

describe('a later offer', () => {
  it('that got 491 is relayed when it is sent again', () => {
    const { alice, bob } = network().connect();
    alice.sends('INVITE', { sdp: voice(alice, 4010, 2) });
    bob.responds('INVITE', 491);
    alice.sends('INVITE', { sdp: voice(alice, 4010, 2) });
    bob.responds('INVITE', 200, { sdp: voice(bob, 5010, 2) });
    alice.acks();
    expect(alice.ladder).toEqual(['200 INVITE', '491 INVITE', '200 INVITE']);
    expect(bob.ladder).toEqual(['INVITE', 'ACK', 'INVITE', 'INVITE', 'ACK']);
    expect(bob.last('ACK').cseq.number).toBe(bob.last('INVITE').cseq.number);
  });

  it('gets 491 when it collides, and 500 when it overlaps its own', () => {
    const { alice, bob } = network().connect();
    alice.sends('INVITE', { sdp: voice(alice, 4010, 2) });
    bob.sends('INVITE', { sdp: voice(bob, 5010, 2) });
    bob.sends('UPDATE', { sdp: voice(bob, 5010, 2) });
    alice.sends('UPDATE', { sdp: voice(alice, 4020, 3) });
    expect(bob.ladder.slice(2)).toEqual(['INVITE', '491 INVITE', '491 UPDATE']);
    expect(field(alice.last('500 UPDATE'), 'Retry-After')).toBeDefined();
  });

  it('raises o= each time the body differs, also past a 488, and not otherwise', () => {
    const { alice, bob } = network().connect({ sdp: sdp({ name: 'alice', address: '10.0.0.2' }, BOOTSTRAP) });
    const offers = (media, version, status) => {
      alice.sends('UPDATE', { sdp: sdp(alice, media, version) });
      bob.responds('UPDATE', status, status === 200 ? { sdp: answerTo(bob, bob.last('UPDATE')) } : {});
      return versionIn(bob.last('UPDATE'));
    };
    const [, ...channels] = BOOTSTRAP;
    expect([
      offers([audio(4010), ...channels], 2, 488),
      offers([audio(4020), ...channels], 3, 200),
      offers([audio(4020), channels[0], ['m=application 0 UDP/DTLS/SCTP webrtc-datachannel']], 4, 200),
      // Some phones forget to raise it.
      offers([audio(4030), ...channels], 4, 200),
    ]).toEqual(['2', '3', '3', '4']);
  });

  it('raises an o= line past the longest that is taken in', () => {
    const { alice, bob, connect } = network();
    const offer = (port) => voice(alice, port, '9'.repeat(486));
    connect({ sdp: offer(4000) });
    for (const port of [4010, 4020]) {
      alice.sends('UPDATE', { sdp: offer(port) });
      bob.responds('UPDATE', 200, { sdp: voice(bob) });
    }
    expect(BigInt(versionIn(bob.last('UPDATE')))).toBe(10n ** 486n + 1n);
  });

  it("keeps each leg's m-lines in place after some were removed and others added", () => {
    const { alice, bob } = network().connect({ sdp: sdp({ name: 'alice', address: '10.0.0.2' }, BOOTSTRAP) });
    bob.sends('INVITE', { sdp: sdp(bob, [audio(), video()], 2) });
    expect(mediaIn(alice.last('INVITE'))).toEqual(['audio', 'dc refused', 'dc refused', 'video']);
    alice.responds('INVITE', 200, { sdp: answerTo(alice, alice.last('INVITE'), { version: 2 }) });
    expect(linesOf(bob.last(200)).map(({ port }) => port)).toEqual([7000, 7006]);
    bob.acks();

    // She reuses a dead m-line, and drops the video.
    alice.sends('INVITE', { sdp: sdp(alice, [audio(), audio(4004), BOOTSTRAP[2], video(0)], 3) });
    expect(mediaIn(bob.last('INVITE'))).toEqual(['audio', 'video refused', 'audio']);
    bob.responds('INVITE', 200, { sdp: answerTo(bob, bob.last('INVITE'), { version: 3 }) });
    expect(linesOf(alice.last(200)).map(({ port }) => port)).toEqual([7000, 7004, 0, 0]);
  });

  it('is cancelled at the far end, whose final response decides', () => {
    const { alice, bob, live } = network().connect();
    alice.cancels(alice.sends('INVITE', { sdp: voice(alice, 4010, 2) }));
    bob.responds('CANCEL', 200);
    bob.responds('INVITE', 487);
    expect([alice.ladder.slice(1), live()]).toEqual([
      ['200 CANCEL', '487 INVITE'],
      [1, 0, 0],
    ]);
  });

  it('that overtakes the ACK follows an ACK of ours', () => {
    const { alice, bob } = network();
    alice.calls(bob, { sdp: voice(alice) });
    bob.responds('INVITE', 200, { sdp: voice(bob) });
    alice.sends('INVITE', { sdp: voice(alice, 4010, 2) });
    alice.acks();
    expect(bob.ladder).toEqual(['INVITE', 'ACK', 'INVITE']);
  });

  it('that is malformed gets 488, and the call goes on', () => {
    const { alice, bob, live } = network().connect();
    alice.sends('INVITE', { sdp: 'v=0\r\n' });
    expect([alice.ladder.at(-1), bob.ladder, live()]).toEqual(['488 INVITE', ['INVITE', 'ACK'], [1, 0, 0]]);
  });

  it('that finds the far end gone ends the call', () => {
    const { alice, bob } = network().connect();
    alice.sends('INVITE', { sdp: voice(alice, 4010, 2) });
    bob.responds('INVITE', 481);
    expect(alice.ladder.slice(1)).toEqual(['481 INVITE', 'BYE']);
  });

  it('whose 200 a BYE follows at once still gets its ACK', () => {
    const { alice, bob } = network().connect();
    alice.sends('INVITE', { sdp: voice(alice, 4010, 2) });
    bob.responds('INVITE', 200, { sdp: voice(bob) });
    bob.sends('BYE');
    alice.acks();
    expect(bob.ladder.slice(2)).toEqual(['INVITE', '200 BYE', 'ACK']);
  });

  it('that a BYE cuts short gets 487, and its late 200 an ACK', () => {
    const { alice, bob, live } = network().connect();
    alice.sends('INVITE', { sdp: voice(alice, 4010, 2) });
    alice.sends('BYE');
    bob.responds('INVITE', 200, { sdp: voice(bob) });
    bob.responds('BYE', 200);
    expect([alice.ladder.slice(1), bob.ladder.slice(2), live()]).toEqual([
      ['200 BYE', '487 INVITE'],
      ['INVITE', 'BYE', 'ACK'],
      [0, 0, 0],
    ]);
  });
});

it('mirrors the offer when an old phone leaves m-lines out of its answer', () => {
  const { alice, bob } = network();
  alice.calls(bob, { sdp: sdp(alice, [video(), audio()]) });
  bob.responds('INVITE', 200, { sdp: voice(bob) });
  expect(mediaIn(alice.last(200))).toEqual(['video refused', 'audio']);
});

it('adds no m-line to an offer that has as many as an answer may have', () => {
  const { alice, bob, mf } = network({ profiles: { bob: CAPABLE } }).connect({
    passes: ['term'],
    sdp: sdp({ name: 'alice', address: '10.0.0.2' }, Array(MAX_MEDIA_DESCRIPTIONS).fill(audio())),
  });
  expect(mediaIn(bob.last('INVITE'))).toEqual(Array(MAX_MEDIA_DESCRIPTIONS).fill('audio'));
  expect([alice.ladder, mf.contexts.size]).toEqual([['200 INVITE'], 0]);
});

it('edits the SDP in a multipart INVITE with a quoted boundary, and passes the other parts byte for byte', () => {
  const { alice, bob } = network();
  const location = `Content-Type: application/pidf+xml\r\nContent-ID: <a@b>\r\n\r\n${String.fromCharCode(...Array(256).keys())}`;
  const body = (offer) =>
    `preamble\r\n--a b;c\r\nContent-Type: application/sdp\r\nContent-Length: ${offer.length}\r\n\r\n${offer}\r\n--a b;c\r\n${location}\r\n--a b;c--\r\n`;
  alice.calls(bob, { 'Content-Type': 'multipart/mixed; boundary="a b;c"', body: body(sdp(alice, BOOTSTRAP)) });
  expect(bob.last('INVITE').body).toBe(body(voice(alice)));
});
