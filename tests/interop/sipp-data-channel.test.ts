import { audio, bootstrap, BOOTSTRAP_OFFER, sdp, UE_FINGERPRINT, UE_TLS_ID } from '../support/sdp-samples.js';
import { startStack } from '../support/stack.js';
import { field, inMedia, line, media, mediaCount, not, save } from './sipp/checks.js';
import { acknowledge, hangUp, IscPass, LINKS } from './sipp/isc.js';

const OPEN = /m=application [1-9][0-9]* UDP\/DTLS\/SCTP webrtc-datachannel/;
const REFUSED = 'm=application 0 UDP/DTLS/SCTP webrtc-datachannel';
const ANSWERED = /a=setup:(active|passive)/;
const CAPABLE = ';+sip.app-subtype="webrtc-datachannel"';

/** The m-line at this position leads to the MF, and no longer to a handset. */
const atMf = (position, stream, setup, usedBy?) => [
  ...media(position, [
    OPEN,
    'c=IN IP4 127.0.0.1',
    /a=sctp-port:[0-9]+/,
    /a=fingerprint:(SHA|sha)-256 [0-9A-F:]{95}/,
    /a=tls-id:[A-Za-z0-9+/_-]{20,}/,
    setup,
    new RegExp(`a=dcmap:${stream} .*subprotocol="http".*`),
    new RegExp(`a=dcmap:${stream + 10} .*subprotocol="http".*`),
    ...(usedBy ? [`a=3gpp-bdc-used-by:${usedBy}`] : []),
  ]),
  not(line(/m=application [45]00[0-9] .*/)),
  not(inMedia(position, new RegExp(`a=dcmap:${100 - stream} .*`))),
];

/** The MF ends DTLS, so the certificate is its own. */
const endsDtls = (position) => [
  not(inMedia(position, `a=fingerprint:${UE_FINGERPRINT}`)),
  not(inMedia(position, /a=tls-id:handset.*/)),
];

/** The MF is a UDP proxy, so the handshake can only succeed with what the far end, at this port, signalled. */
const relaysDtls = (position, port) => [
  inMedia(position, `a=fingerprint:${UE_FINGERPRINT}`),
  inMedia(position, `a=tls-id:${UE_TLS_ID}${port}`),
];

let stack;
beforeAll(async () => {
  stack = await startStack({ settings: { tas: { dataChannel: { timeoutMs: 10_000 } } } });
  for (const user of ['alice', 'bob', 'carol']) {
    await stack.provision(`sip:${user}@ims.example.org`, { dataChannel: { allowed: true } });
  }
});
afterAll(() => stack?.stop());

describe.each(LINKS)('SIPp on ISC over $transport at $host', (link) => {
  let pass, caller, callee;
  beforeEach(async () => ({ caller, callee } = pass = await IscPass.of(stack, link)));

  async function register(user, tags, expires = 600) {
    const uri = `sip:${user}@ims.example.org`;
    const embedded = (startLine) => [
      '--part',
      'Content-Type: message/sip',
      '',
      startLine,
      'Via: SIP/2.0/UDP 127.0.0.77;branch=z9hG4bK-handset',
      `From: <${uri}>;tag=1`,
      `To: <${uri}>`,
      `Call-ID: registration-of-${user}`,
      'CSeq: 2 REGISTER',
      `Contact: <sip:${user}@127.0.0.77>;expires=${expires}${tags}`,
      'Content-Length: 0',
      '',
      '',
    ];
    const third = await IscPass.of(stack, link);
    third.caller.starts('REGISTER', 'sip:[remote_ip]:[remote_port]', {
      to: uri,
      headers: [`Expires: ${expires}`, 'Content-Type: multipart/mixed;boundary=part'],
      body: [...embedded('REGISTER sip:ims.example.org SIP/2.0'), ...embedded('SIP/2.0 200 OK'), '--part--'].join('\n'),
    });
    third.caller.gets(200, 'REGISTER', [field('Expires', String(expires))]);
    await third.run();
    return (await stack.fetch('tas', `/v1/subscribers/${encodeURIComponent(uri)}/registrations`)).text();
  }

  function finish() {
    acknowledge(caller, callee);
    hangUp(caller, callee);
    return pass.runCall();
  }

  it('takes the contact from the REGISTER inside a third-party REGISTER (TS 24.186 9.2.1.2)', async () => {
    expect(await register('dave', CAPABLE)).toContain('sip:dave@127.0.0.77');
    expect(await register('dave', CAPABLE, 0)).not.toContain('sip:dave@127.0.0.77');
  });

  it.each([183, 200])('anchors the bootstrap channels of a caller, answered in %i (9.3.2.2.1)', async (status) => {
    await register('alice', CAPABLE);
    pass.handsOver('INVITE', { headers: ['Supported: 100rel'], body: BOOTSTRAP_OFFER });
    callee.receives(
      'INVITE',
      mediaCount(3),
      ...media(0, audio(4000)),
      not(line(/a=dcmap:1?0 .*/)),
      ...atMf(1, 100, 'a=setup:actpass', 'sender'),
      ...relaysDtls(1, 4004),
      ...atMf(2, 100, 'a=setup:actpass', 'receiver'),
      ...endsDtls(2),
    );
    callee.replies(status, 'INVITE', {
      headers: status === 183 ? ['Require: 100rel', 'RSeq: 1'] : [],
      body: sdp(1, audio(5000), bootstrap(5002, 100, 'passive', 'sender'), bootstrap(5004, 100, 'active', 'receiver')),
    });
    caller.gets(status, 'INVITE', [
      ...(status === 183 ? [save('rseq', field('RSeq', /(.*)/))] : []),
      mediaCount(3),
      ...media(0, audio(5000)),
      ...atMf(1, 0, ANSWERED),
      ...endsDtls(1),
      ...atMf(2, 100, 'a=setup:passive'),
      ...relaysDtls(2, 5002),
      not(line('a=3gpp-bdc-used-by:receiver')),
    ]);
    if (status === 183) {
      caller.sends('PRACK');
      callee.receives('PRACK');
      callee.replies(200, 'PRACK');
      caller.gets(200, 'PRACK');
      callee.replies(200, 'INVITE');
      caller.gets(200, 'INVITE');
    }
    await finish();
  });

  it('anchors the bootstrap channels of a callee (9.3.3.2.1)', async () => {
    await register('bob', CAPABLE);
    const offered = [bootstrap(4002, 100, 'actpass', 'sender'), bootstrap(4004, 100, 'actpass', 'receiver')];
    pass.handsOver('INVITE', { sescase: 'term', body: sdp(1, audio(4000), ...offered) });
    callee.receives(
      'INVITE',
      mediaCount(3),
      ...media(0, audio(4000)),
      not(line('a=3gpp-bdc-used-by:sender')),
      ...atMf(1, 100, 'a=setup:actpass', 'receiver'),
      ...relaysDtls(1, 4004),
      ...atMf(2, 0, 'a=setup:actpass'),
      ...endsDtls(2),
    );
    const answered = [bootstrap(5002, 100, 'active', 'receiver'), bootstrap(5004, 0, 'active')];
    callee.replies(200, 'INVITE', { body: sdp(1, audio(5000), ...answered) });
    caller.gets(200, 'INVITE', [
      mediaCount(3),
      ...media(0, audio(5000)),
      not(line(/a=dcmap:1?0 .*/)),
      ...atMf(1, 100, ANSWERED, 'sender'),
      ...endsDtls(1),
      ...atMf(2, 100, 'a=setup:active', 'receiver'),
      ...relaysDtls(2, 5002),
    ]);
    await finish();
  });

  it('offers a capable callee the local channel when the caller offered none (9.3.3.2.1)', async () => {
    await register('bob', CAPABLE);
    pass.handsOver('INVITE', { sescase: 'term', body: sdp(1, audio(4000)) });
    callee.receives('INVITE', mediaCount(2), ...atMf(1, 0, 'a=setup:actpass'));
    callee.replies(200, 'INVITE', { body: sdp(1, audio(5000), bootstrap(5002, 0, 'active')) });
    caller.gets(200, 'INVITE', [mediaCount(1), ...media(0, audio(5000))]);
    await finish();
  });

  it.each([
    ['an unknown caller', 'orig', 'stranger'],
    ['an unknown callee', 'term', 'stranger'],
    ['a callee whose handset is not capable', 'term', 'carol'],
  ])('removes the lines of %s, and answers them with port 0', async (_, sescase, servedUser) => {
    await register(servedUser, servedUser === 'carol' ? '' : CAPABLE);
    pass.handsOver('INVITE', { sescase, servedUser, body: BOOTSTRAP_OFFER });
    callee.receives('INVITE', mediaCount(1), ...media(0, audio(4000)), not(line(/a=(dcmap|sctp-port|tls-id):.*/)));
    callee.replies(200, 'INVITE', { body: sdp(1, audio(5000)) });
    caller.gets(200, 'INVITE', [
      mediaCount(3),
      ...media(0, audio(5000)),
      ...media(1, [REFUSED]),
      ...media(2, [REFUSED]),
    ]);
    await finish();
  });

  it('frees the media of a call that the callee refuses (9.3.2.2.1)', async () => {
    await register('alice', CAPABLE);
    pass.handsOver('INVITE', { body: BOOTSTRAP_OFFER });
    callee.receives('INVITE', ...atMf(2, 100, 'a=setup:actpass', 'receiver'));
    callee.replies(486, 'INVITE');
    callee.receives('ACK');
    caller.gets(486, 'INVITE');
    caller.acknowledgesFailure();
    await pass.runCall();
  });
});
