import { audio, sdp } from '../support/sdp-samples.js';
import { startStack } from '../support/stack.js';
import { field, line, media, mediaCount, not, save, startLine } from './sipp/checks.js';
import { acknowledge, hangUp, IscPass, LINKS, MMTEL_CAPS } from './sipp/isc.js';

const OFFER = sdp(1, audio(4000, 'a=sendrecv'));
const ANSWER = sdp(1, audio(5000, 'a=sendrecv'));
const reliably = (rseq) => ['Require: 100rel', `RSeq: ${rseq}`];
const RELIABLE = [field('Require', /.*100rel.*/), save('rseq', field('RSeq', /([0-9]+)/))];
const VIA_SCSCF = field('Route', /<sip:scscf@.*;lr>/);

let stack;
beforeAll(async () => {
  stack = await startStack();
  await stack.provision('sip:alice@ims.example.org');
});
afterAll(() => stack?.stop());

describe.each(LINKS)('SIPp on ISC over $transport at $host', (link) => {
  let pass, caller, callee;
  beforeEach(async () => ({ caller, callee } = pass = await IscPass.of(stack, link)));

  function connect() {
    pass.handsOver('INVITE', { body: OFFER });
    callee.receives('INVITE');
    callee.replies(200, 'INVITE', { body: ANSWER });
    caller.gets(200, 'INVITE');
    acknowledge(caller, callee);
  }

  it('relays a plain call as a routeing B2BUA (TS 24.229 5.7.5)', async () => {
    pass.handsOver('INVITE', { headers: ['X-Unknown:  kept ,as;it="came"'], body: OFFER });
    callee.receives(
      'INVITE',
      startLine('INVITE sip:bob@ims.example.org SIP/2.0'),
      pass.returned,
      not(field('Route', new RegExp(`.*:${pass.link.port};.*`))),
      field('Via', new RegExp(`SIP/2.0/${link.transport.toUpperCase()} .*:${pass.link.port};.*branch=z9hG4bK.*`)),
      not(field('Via', /.*-1-INVITE.*/)),
      not(field('Call-ID', pass.callId)),
      field('Max-Forwards', '67'),
      field('P-Charging-Vector', new RegExp(`icid-value=icid-${pass.callId}(;.*)?`)),
      not(field('P-Charging-Vector', /.*orig-ioi=ims.example.org.*/)),
      field('P-Asserted-Identity', '<sip:alice@ims.example.org>'),
      field('Contact', /<.*>;audio/),
      field('X-Unknown', 'kept ,as;it="came"'),
      MMTEL_CAPS,
      mediaCount(1),
      ...media(0, audio(4000, 'a=sendrecv')),
    );
    callee.replies(180, 'INVITE');
    caller.gets(180, 'INVITE', [MMTEL_CAPS, field('Record-Route', /<sip:scscf@.*;lr>/)]);
    callee.replies(200, 'INVITE', { headers: ['X-Unknown: back'], body: ANSWER });
    caller.gets(200, 'INVITE', [MMTEL_CAPS, field('X-Unknown', 'back'), mediaCount(1), ...media(0, audio(5000))]);
    caller.sends('ACK');
    callee.receives('ACK', VIA_SCSCF);
    hangUp(caller, callee, startLine(/BYE sip:bob@.* SIP\/2.0/), VIA_SCSCF, field('To', /.*;tag=only/));

    const saved = await pass.runCall();
    expect(saved.remote_only).toMatch(/^<sip:bob@ims.example.org>;tag=\S+$/);
  });

  it('relays a VoLTE call: 100rel, PRACK, preconditions and UPDATE (RFC 3262, 3311, 3312)', async () => {
    const qos = (port, local, remote, ...more) =>
      audio(
        port,
        `a=curr:qos local ${local}`,
        `a=curr:qos remote ${remote}`,
        'a=des:qos mandatory local sendrecv',
        'a=des:qos mandatory remote sendrecv',
        ...more,
      );
    const [offer, answer] = [qos(4000, 'none', 'none', 'a=inactive'), qos(5000, 'none', 'none', 'a=inactive')];
    answer.push('a=conf:qos remote sendrecv');
    const reserved = qos(4000, 'sendrecv', 'none', 'a=sendrecv');
    const confirmed = qos(5000, 'sendrecv', 'sendrecv', 'a=sendrecv');
    const prack = (rseq) => {
      caller.sends('PRACK');
      callee.receives('PRACK', field('RAck', new RegExp(`${rseq} [0-9]+ INVITE`)), VIA_SCSCF);
      callee.replies(200, 'PRACK');
      caller.gets(200, 'PRACK');
    };

    pass.handsOver('INVITE', { headers: ['Supported: 100rel, precondition'], body: sdp(1, offer) });
    callee.receives('INVITE', field('Supported', /.*100rel.*precondition.*/), ...media(0, offer));
    callee.replies(183, 'INVITE', { headers: ['Require: 100rel, precondition', 'RSeq: 70'], body: sdp(1, answer) });
    caller.gets(183, 'INVITE', [
      ...RELIABLE,
      save('first', field('RSeq', /(.*)/)),
      field('Require', /.*precondition.*/),
      MMTEL_CAPS,
      ...media(0, answer),
    ]);
    prack(70);
    caller.sends('UPDATE', { headers: ['Require: precondition'], body: sdp(2, reserved) });
    callee.receives('UPDATE', field('Require', 'precondition'), line(/o=- 4711 2 .*/), ...media(0, reserved));
    callee.replies(200, 'UPDATE', { body: sdp(2, confirmed) });
    caller.gets(200, 'UPDATE', [line(/o=- 4711 2 .*/), ...media(0, confirmed)]);
    callee.replies(180, 'INVITE', { headers: reliably(71) });
    caller.gets(180, 'INVITE', RELIABLE);
    prack(71);
    callee.replies(200, 'INVITE');
    caller.gets(200, 'INVITE');
    acknowledge(caller, callee);
    hangUp(callee, caller, startLine(/BYE sip:alice@.* SIP\/2.0/), VIA_SCSCF, field('To', /.*;tag=from-alice/));

    const { first, rseq } = await pass.runCall();
    expect(Number(rseq)).toBe(Number(first) + 1);
  });

  it('passes on a CANCEL along the route of its INVITE (RFC 3261 9.1)', async () => {
    pass.handsOver('INVITE', { body: OFFER });
    callee.receives('INVITE');
    callee.replies(180, 'INVITE');
    caller.gets(180, 'INVITE');
    caller.cancels('Reason: SIP;cause=200;text="Call completed elsewhere"');
    caller.gets(200, 'CANCEL');
    callee.receives(
      'CANCEL',
      startLine('CANCEL sip:bob@ims.example.org SIP/2.0'),
      pass.returned,
      not(field('To', /.*tag=.*/)),
      field('Reason', 'SIP;cause=200;text="Call completed elsewhere"'),
    );
    callee.replies(200, 'CANCEL');
    callee.replies(487, 'INVITE');
    callee.receives('ACK', pass.returned, field('To', /.*;tag=only/));
    caller.gets(487, 'INVITE');
    caller.acknowledgesFailure();
    await pass.runCall();
  });

  it('relays a 486 with its Reason', async () => {
    pass.handsOver('INVITE', { sescase: 'term', body: OFFER });
    callee.receives('INVITE', pass.returned, MMTEL_CAPS);
    callee.replies(486, 'INVITE', { headers: ['Reason: Q.850;cause=17'] });
    callee.receives('ACK', startLine('ACK sip:bob@ims.example.org SIP/2.0'), pass.returned);
    caller.gets(486, 'INVITE', [field('Reason', 'Q.850;cause=17'), field('To', /.*;tag=.*/)]);
    caller.acknowledgesFailure();
    await pass.runCall();
  });

  it('keeps the early dialogs of a downstream fork apart, and ends the fork that answers second', async () => {
    const inFork = (fork) => field('To', new RegExp(`.*;tag=${fork}`));
    pass.handsOver('INVITE', { headers: ['Supported: 100rel'], body: OFFER });
    callee.receives('INVITE');
    for (const [fork, port] of Object.entries({ desk: 5000, mobile: 6000 })) {
      callee.replies(183, 'INVITE', { fork, headers: reliably(1), body: sdp(1, audio(port)) });
      caller.gets(183, 'INVITE', [...RELIABLE, save(fork, field('To', /(.*)/)), ...media(0, audio(port))], fork);
      caller.sends('PRACK', { fork });
      callee.receives('PRACK', inFork(fork), field('RAck', /1 [0-9]+ INVITE/));
      callee.replies(200, 'PRACK');
      caller.gets(200, 'PRACK');
    }
    callee.replies(200, 'INVITE', { fork: 'mobile' });
    caller.gets(200, 'INVITE');
    caller.sends('ACK');
    callee.receives('ACK', inFork('mobile'));
    callee.replies(200, 'INVITE', { fork: 'desk' });
    callee.receives('ACK', inFork('desk'));
    callee.receives('BYE', inFork('desk'));
    callee.replies(200, 'BYE');
    callee.sends('BYE', { fork: 'mobile' });
    caller.receives('BYE', save('ended', field('From', /(.*)/)));
    caller.replies(200, 'BYE');
    callee.gets(200, 'BYE');

    const { desk, mobile, remote_only: answered, ended } = await pass.runCall();
    expect(desk).not.toBe(mobile);
    expect([answered, ended]).toEqual([mobile, mobile]);
  });

  it('takes the offer from the 200 and the answer from the ACK (RFC 3261 13.2.1)', async () => {
    pass.handsOver('INVITE');
    callee.receives('INVITE', field('Content-Length', '0'));
    callee.replies(200, 'INVITE', { body: ANSWER });
    caller.gets(200, 'INVITE', media(0, audio(5000)));
    caller.sends('ACK', { body: OFFER });
    callee.receives('ACK', field('Content-Type', 'application/sdp'), ...media(0, audio(4000)));
    hangUp(caller, callee);
    await pass.runCall();
  });

  it.each(['caller', 'callee'])('lets the %s hold and resume by re-INVITE (RFC 3264 8.4)', async (side) => {
    const [holder, held] = side === 'caller' ? [caller, callee] : [callee, caller];
    const [own, other] = side === 'caller' ? [4000, 5000] : [5000, 4000];
    connect();
    for (const [version, offered, answered] of [
      [2, 'a=sendonly', 'a=recvonly'],
      [3, 'a=sendrecv', 'a=sendrecv'],
    ]) {
      const origin = line(new RegExp(`o=- 4711 ${version} .*`));
      holder.sends('INVITE', { body: sdp(version, audio(own, offered)) });
      held.receives('INVITE', VIA_SCSCF, origin, ...media(0, audio(own, offered)));
      held.replies(200, 'INVITE', { body: sdp(version, audio(other, answered)) });
      holder.gets(200, 'INVITE', [origin, ...media(0, audio(other, answered))]);
      acknowledge(holder, held);
    }
    hangUp(holder, held);
    await pass.runCall();
  });

  it('relays the session timer and its refresh (RFC 4028)', async () => {
    const agreed = ['Require: timer', 'Session-Expires: 900;refresher=uac'];
    const asAgreed = [field('Require', /.*timer.*/), field('Session-Expires', '900;refresher=uac')];
    pass.handsOver('INVITE', { headers: ['Supported: timer', 'Session-Expires: 1800', 'Min-SE: 600'], body: OFFER });
    callee.receives(
      'INVITE',
      field('Supported', /.*timer.*/),
      field('Session-Expires', '1800'),
      field('Min-SE', '600'),
    );
    callee.replies(200, 'INVITE', { headers: agreed, body: ANSWER });
    caller.gets(200, 'INVITE', asAgreed);
    acknowledge(caller, callee);
    caller.sends('UPDATE', { headers: ['Supported: timer', agreed[1]] });
    callee.receives('UPDATE', asAgreed[1], field('Content-Length', '0'));
    callee.replies(200, 'UPDATE', { headers: agreed });
    caller.gets(200, 'UPDATE', asAgreed);
    hangUp(caller, callee);
    await pass.runCall();
  });

  it('refuses a session interval below 90 s with 422 and Min-SE (RFC 4028 6)', async () => {
    pass.handsOver('INVITE', { headers: ['Supported: timer', 'Session-Expires: 30'], body: OFFER });
    caller.gets(422, 'INVITE', [field('Min-SE', /(9[0-9]|[1-9][0-9][0-9]+)/), field('Response-Source', /.*role=tas/)]);
    caller.acknowledgesFailure();
    await pass.runCall();
  });

  it('answers an OPTIONS probe (RFC 3261 11.2)', async () => {
    caller.starts('OPTIONS', 'sip:[remote_ip]:[remote_port]');
    const allowed = ['INVITE', 'PRACK', 'UPDATE'].map((method) => field('Allow', new RegExp(`.*${method}.*`)));
    caller.gets(200, 'OPTIONS', [...allowed, field('Accept', /.*application\/sdp.*/), field('To', /.*;tag=.*/)]);
    await pass.run();
    await stack.idle();
  });

  it('hands back an OPTIONS that is meant for a user', async () => {
    pass.handsOver('OPTIONS');
    callee.receives('OPTIONS', startLine('OPTIONS sip:bob@ims.example.org SIP/2.0'), pass.returned);
    callee.replies(200, 'OPTIONS', { headers: ['Contact: <sip:bob@ims.example.org>;video'] });
    caller.gets(200, 'OPTIONS', [field('Contact', '<sip:bob@ims.example.org>;video')]);
    await pass.run();
    await stack.idle();
  });
});

it.each([
  ['a field that is not there', field('Max-Forwards', '12')],
  ['a field that should be absent', not(field('Max-Forwards'))],
  ['a line of another media description', media(0, ['m=audio 4000 RTP/AVP 116 111', 'a=inactive'])[1]],
  ['too few media descriptions', mediaCount(1)],
])('SIPp fails a scenario that expects %s', async (_, wrong) => {
  const pass = await IscPass.of(stack, LINKS[0]);
  pass.handsOver('INVITE', { body: sdp(1, audio(4000), audio(4002, 'a=inactive')) });
  pass.callee.receives('INVITE', wrong);
  pass.callee.replies(486, 'INVITE');
  pass.callee.receives('ACK');
  pass.caller.gets(486, 'INVITE');
  pass.caller.acknowledgesFailure();
  await expect(pass.run()).rejects.toThrow(/regexp match/i);
});
