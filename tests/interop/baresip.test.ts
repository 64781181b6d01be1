import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { cleanups } from '../support/cleanup.js';
import { freePort } from '../support/ports.js';
import { Program } from '../support/program.js';
import { startStack, waitFor } from '../support/stack.js';
import { temporaryFolders } from '../support/temporary-folder.js';

const newFolder = temporaryFolders();
const afterTest = cleanups();
let stack;
/** baresip's only name server, which answers nothing. */
let nameServer;

beforeAll(async () => {
  nameServer = createSocket('udp4').bind(0, '127.0.0.1');
  await once(nameServer, 'listening');
  stack = await startStack();
});

afterAll(async () => {
  nameServer.close();
  await stack?.stop();
});

/** Starts baresip, which plays a tone in every call. */
async function softphone(user, { transport = 'udp', byAddress = false, password = 'sidetone', answer = true } = {}) {
  const [folder, controlPort] = [newFolder(), await freePort()];
  const lab = `127.0.0.1:${stack.settings.lab.sip.port}`;
  const config = [
    'module_path /usr/lib/baresip/modules',
    'net_interface 127.0.0.1',
    'sip_listen 127.0.0.1:0',
    `dns_server 127.0.0.1:${nameServer.address().port}`,
    `ctrl_tcp_listen 127.0.0.1:${controlPort}`,
    ...['audio_source ausine,440', 'ausrc_srate 48000', 'ausrc_channels 2', 'audio_player aubridge,nowhere'],
    ...['g711', 'ausine', 'aubridge'].map((name) => `module ${name}.so`),
    ...['account', 'menu', 'ctrl_tcp'].map((name) => `module_app ${name}.so`),
  ];
  const address = byAddress
    ? `<sip:${user}@${lab};transport=${transport}>`
    : `<sip:${user}@ims.example.org>;outbound="sip:${lab};transport=${transport}"`;
  writeFileSync(join(folder, 'config'), `${config.join('\n')}\n`);
  writeFileSync(
    join(folder, 'accounts'),
    `${address};auth_pass=${password};answermode=${answer ? 'auto' : 'manual'}\n`,
  );
  const program = new Program('baresip', ['-4', '-f', folder], { cwd: folder });
  afterTest.push(() => program.stop());
  await program.prints(/baresip is ready/);

  let events = '';
  const control = connect(controlPort, '127.0.0.1').on('error', () => undefined);
  control.on('data', (bytes) => (events += bytes));
  await once(control, 'connect');
  const command = (name, params = '') => {
    const json = JSON.stringify({ command: name, params });
    control.write(`${json.length}:${json},`);
  };
  const reports = (type, parameter = '') =>
    waitFor(`${user}'s ${type}`, () => {
      if (new RegExp(`"type":"${type}"[^}]*${parameter}`).test(events)) return true;
      throw new Error(events + program.stdout);
    });
  const registered = () => program.prints(/200 OK.*\[1 binding\]/);
  return { program, command, reports, registered };
}

const contacts = () => stack.metric('lab', 'sidetone_lab_contacts');

it.each([
  ['UDP, in the home domain', {}, {}, 'sip:bob@ims.example.org'],
  ['TCP, in the home domain', { transport: 'tcp' }, { transport: 'tcp' }, 'sip:bob@ims.example.org'],
  [
    "UDP to TCP, with the lab's address as their domain",
    { byAddress: true },
    { byAddress: true, transport: 'tcp' },
    'bob',
  ],
])('two phones talk through the lab and the TAS over %s', async (_, aliceOptions, bobOptions, dialled) => {
  const [alice, bob] = [await softphone('alice', aliceOptions), await softphone('bob', bobOptions)];
  for (const phone of [alice, bob]) await phone.registered();

  alice.command('dial', dialled);
  for (const phone of [alice, bob]) {
    await phone.reports('CALL_ESTABLISHED');
    await phone.reports('CALL_RTPESTAB');
  }
  expect((await stack.gauges()).calls).toBe(2);
  alice.command('hold');
  await bob.reports('CALL_REMOTE_SDP', '"param":"offer"');

  bob.command('hangup');
  await alice.reports('CALL_CLOSED');
  await stack.idle();
  for (const phone of [alice, bob]) await phone.program.stop();
  expect(await contacts()).toBe(0);
});

it('stops ringing when the caller gives up', async () => {
  const [alice, bob] = [await softphone('alice'), await softphone('bob', { answer: false })];
  for (const phone of [alice, bob]) await phone.registered();
  alice.command('dial', 'sip:bob@ims.example.org');
  await alice.reports('CALL_RINGING');
  alice.command('hangup');
  await bob.reports('CALL_CLOSED');
  await stack.idle();
});

it('answers the built-in handset, which keeps its own data channel', async () => {
  await stack.provision('sip:carol@ims.example.org', { dataChannel: { allowed: true } });
  const bob = await softphone('bob');
  await bob.registered();
  const { code, stdout } = await stack.cli('call', 'carol', 'bob', '--real-callee');
  expect(stdout).toMatch(/bob answered[^]*carol downloaded \S+ on stream 0[^]*carol hung up/);
  expect(code).toBe(0);
  await bob.reports('CALL_CLOSED');
  await stack.idle();
});

it('is refused with a wrong password', async () => {
  const alice = await softphone('alice', { password: 'wrong' });
  await alice.program.prints(/403 Forbidden/);
  expect(await contacts()).toBe(0);
});
