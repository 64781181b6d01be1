// A caller and a callee for SIPp, as state machines. SIPp writes, matches and retransmits all SIP. What a user would do
// (dial, answer, hold, hang up) it does on a cue, which is a request that only the test sends.
import { audio, bootstrap, UE_ADDRESS } from '../../support/sdp-samples.js';

export type Side = 'caller' | 'callee';
/** ACK stands for the end of the wait for one: nothing else makes SIPp stop repeating a 2xx. */
export type Cue = 'DIAL' | 'ANSWER' | 'ABANDON' | 'OFFER' | 'ACK' | 'HANGUP' | 'FORGET';

const FAILURES = [408, 480, 487, 500, 503, 504];
const VIA = (branch: string) => `Via: SIP/2.0/[transport] [edge];branch=z9hG4bK-[pid]-[call_number]-${branch}`;
const CONTACT = 'Contact: <sip:ue@[edge];transport=[transport]>;+sip.app-subtype="webrtc-datachannel"';
const COPIED = ['[last_Via:]', '[last_From:]', '[last_To:]', '[last_Call-ID:]', '[last_CSeq:]'];
const DIALOG = ['Max-Forwards: 68', 'From: [$local]', 'To: [$remote]', 'Call-ID: [call_id]'];
const CALLED = 'sip:bob@ims.example.org';
const ROUTE = ['Route: <sip:[tas];transport=[transport];lr>', 'Route: <sip:odi@[onward];transport=[transport];lr>'];
const SDP = [
  ...['v=0', `o=- [call_number] [$version] IN IP4 ${UE_ADDRESS}`, 's=-', `c=IN IP4 ${UE_ADDRESS}`, 't=0 0'],
  ...audio(4000, 'a=[$direction][$channels]'),
];

/** An originating pass gives the callee the caller's remote channel, and one to the caller's network. */
const CHANNELS = {
  caller: [bootstrap(4002, 0, '[$setup]'), bootstrap(4004, 100, '[$setup]')],
  callee: [bootstrap(5002, 100, '[$setup]', 'sender'), bootstrap(5004, 100, '[$setup]', 'receiver')],
};

const quoted = (text: string) =>
  `"${text.replaceAll('<', '&lt;').replaceAll('>', '&gt;').replaceAll('"', '&quot;').replaceAll('\n', '\\x0D\\x0A')}"`;
const set = (name: string, value: string) => `<assignstr assign_to="${name}" value=${quoted(value)}/>`;
const find = (name: string, pattern: string, where = 'search_in="msg"') =>
  `<ereg regexp=${quoted(pattern)} ${where} assign_to="whole,${name}"/>`;
const field = (name: string, header: string, pattern = String.raw`([^\r\n]*)`) =>
  find(name, String.raw`\r\n${header}: *${pattern}`);
/** The first match in a text, which is how a scenario chooses without a branch. */
const choose = (name: string, pattern: string, text: string) =>
  set('text', text) + find(name, `(${pattern})`, 'search_in="var" variable="text"');
const act = (actions: string[], attributes = '') => `<nop ${attributes}><action>${actions.join('\n')}</action></nop>`;
const label = (id: string) => `<label id="${id}"/>`;

function send(head: string[], attributes = '', body: string[] = []): string {
  const type = body.length > 0 ? ['Content-Type: application/sdp'] : [];
  return `<send ${attributes}><![CDATA[\n${[...head, ...type, 'Content-Length: [len]', '', ...body].join('\n')}\n\n]]></send>`;
}

type Transition = [on: string | number, next: string, actions?: string[]];

/** A status is that of a response in `transaction`. SIPp ignores a message that the state does not name. */
function state(id: string, transitions: Transition[], transaction = 'invite'): string[] {
  const steps = transitions.map(([on, next, actions = []], index) => {
    const what = typeof on === 'number' ? `response="${on}" response_txn="${transaction}"` : `request="${on}"`;
    const optional = index < transitions.length - 1 ? 'optional="true"' : '';
    return `<recv ${what} ${optional} next="${next}"><action>${actions.join('\n')}</action></recv>`;
  });
  return [label(id), ...steps];
}

const TARGET = field('target', 'Contact', '[^<]*<([^>]*)>');
const PORTS = [find('port0', 'm=application ([0-9]+)'), find('port1', 'm=application.*m=application ([0-9]+)')];
const OFFERED = [
  ...PORTS,
  find('direction', 'a=(sendrecv|sendonly)'),
  choose('direction', 'sendrecv|recvonly', '[$direction] recvonly'),
];
const CUED_OFFER = [field('sequence', 'CSeq', '([0-9]+)'), field('direction', 'Direction')];

/** Prepares the next SDP. A data channel line that the other end has closed stays closed. */
function describe(side: Side, setup: string): string[] {
  const lines = CHANNELS[side].map((media, index) => {
    const [, port] = media[0]!.split(' ');
    const ownPort = choose(`own${index}`, `^0|${port}$`, `[$port${index}] ${port}`);
    return { ownPort, text: media.join('\n').replace(port!, `[$own${index}]`) };
  });
  const channels = set('channels', ['', ...lines.map(({ text }) => text)].join('\n'));
  return [
    act(['<add assign_to="count" value="1"/>', choose('version', '^[0-9]+', '[$count]'), set('setup', setup)]),
    act([...lines.map(({ ownPort }) => ownPort), channels], 'condexec="port0"'),
  ];
}

const inDialog = (method: string) => [
  `${method} [$target] SIP/2.0`,
  VIA(`[$sequence]-${method}`),
  ...DIALOG,
  `CSeq: [$sequence] ${method}`,
];

const established = (side: Side) => [
  label('offer'),
  ...describe(side, 'actpass'),
  send([...inDialog('INVITE'), CONTACT], 'retrans="500" start_txn="invite"', SDP),
  ...state('offering', [
    [100, 'offering'],
    ['BYE', 'released'],
    [200, 'acknowledge', [TARGET, ...PORTS]],
  ]),
  label('acknowledge'),
  send(inDialog('ACK'), 'ack_txn="invite"'),
  ...state('talking', [
    ['INVITE', 'answer', [TARGET, ...OFFERED]],
    ['BYE', 'released'],
    [200, 'acknowledge'],
    ['OFFER', 'offer', CUED_OFFER],
    ['HANGUP', 'hang-up', CUED_OFFER.slice(0, 1)],
  ]),
  label('answer'),
  ...describe(side, 'active'),
  send(['SIP/2.0 200 OK', ...COPIED, CONTACT], 'retrans="500"', SDP),
  ...state('answered', [
    ['BYE', 'released'],
    ['ACK', 'talking'],
  ]),
  label('hang-up'),
  send(inDialog('BYE'), 'retrans="500" start_txn="bye"'),
  ...state(
    'leaving',
    [
      ['BYE', 'released'],
      [481, 'ended'],
      [200, 'ended'],
    ],
    'bye',
  ),
  label('released'),
  send(['SIP/2.0 200 OK', ...COPIED], 'next="ended"'),
  label('unknown'),
  send(['SIP/2.0 481 Call/Transaction Does Not Exist', ...COPIED]),
  ...state('ended', [
    ['BYE', 'released'],
    ['CANCEL', 'released'],
    ['INVITE', 'unknown'],
    ['FORGET', 'end'],
  ]),
  label('end'),
];

const initial = (method: string, to = `To: <${CALLED}>`) => [
  `${method} ${CALLED} SIP/2.0`,
  VIA('1-INVITE'),
  ...ROUTE,
  ...DIALOG.map((line) => (line.startsWith('To:') ? to : line)),
  `CSeq: 1 ${method}`,
];

const SERVED_USER = [
  'P-Served-User: <[$user]>;sescase=orig;regstate=reg',
  'P-Asserted-Identity: <[$user]>',
  'P-Charging-Vector: icid-value=[call_id]',
];
const DIALLED = [
  ...CUED_OFFER,
  field('user', 'User'),
  field('port0', 'Channels'),
  set('local', '<[$user]>;tag=caller'),
];
const failures = FAILURES.map((status): Transition => [status, 'failed']);

const CALLER = [
  `<recv request="DIAL"><action>${DIALLED.join('\n')}</action></recv>`,
  ...describe('caller', 'actpass'),
  send([...initial('INVITE'), ...SERVED_USER, CONTACT], 'retrans="500" start_txn="invite"', SDP),
  ...state('calling', [
    [100, 'calling'],
    [180, 'calling'],
    ...failures,
    ['ABANDON', 'cancel'],
    [200, 'acknowledge', [field('remote', 'To'), TARGET, ...PORTS]],
  ]),
  label('cancel'),
  send(initial('CANCEL'), 'retrans="500"'),
  ...state('cancelling', [[200, 'cancelling'], [481, 'ended'], ...failures]),
  label('failed'),
  send(initial('ACK', '[last_To:]'), 'ack_txn="invite" next="ended"'),
];

const toInvite = (status: string) => [
  `SIP/2.0 ${status}`,
  'Via: [$via]',
  'From: [$remote]',
  'To: [$local]',
  'Call-ID: [call_id]',
  'CSeq: [$cseq]',
];
const INVITED = [
  ...[field('via', 'Via'), field('remote', 'From'), field('local', 'To'), field('cseq', 'CSeq'), TARGET, ...OFFERED],
  set('local', '[$local];tag=callee'),
];

const CALLEE = [
  `<recv request="INVITE"><action>${INVITED.join('\n')}</action></recv>`,
  send([...toInvite('180 Ringing'), CONTACT]),
  ...state('ringing', [
    ['CANCEL', 'cancelled'],
    ['ANSWER', 'pick-up'],
  ]),
  label('cancelled'),
  send(['SIP/2.0 200 OK', ...COPIED.map((line) => (line === '[last_To:]' ? 'To: [$local]' : line))]),
  send(toInvite('487 Request Terminated'), 'next="ended"'),
  label('pick-up'),
  ...describe('callee', 'active'),
  send([...toInvite('200 OK'), CONTACT], 'retrans="500" next="answered"', SDP),
];

/** Needs the keys `edge`, `onward` and `tas`: the addresses of its own edge, of the callee's, and of any TAS. */
export function scenarioOf(side: Side): string {
  const steps = [...(side === 'caller' ? CALLER : CALLEE), ...established(side), '<Reference variables="whole"/>'];
  return ['<?xml version="1.0"?>', `<scenario name="${side}">`, ...steps, '</scenario>'].join('\n');
}
