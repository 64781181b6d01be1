import { join } from 'node:path';
import { packageRoot } from '@sidetone/platform';
import { certificateAuthority } from '../support/certificates.js';
import { startPeer } from '../support/peers.js';
import { freePort } from '../support/ports.js';
import { audio, sdp } from '../support/sdp-samples.js';
import { startStack } from '../support/stack.js';
import { temporaryFolders } from '../support/temporary-folder.js';
import { field, line } from './sipp/checks.js';
import { acknowledge, hangUp } from './sipp/isc.js';
import { SippPair } from './sipp/run.js';

const newFolder = temporaryFolders();

// Debian's SIPp has no TLS, so it plays the phones behind Kamailio.
let stack, kamailio, port;
beforeAll(async () => {
  const folder = newFolder();
  const authority = await certificateAuthority(folder);
  const own = await authority.issue(['scscf.test', '127.0.0.1']);
  stack = await startStack({ settings: { tas: { sip: { tls: await authority.issue(['tas.test', '127.0.0.1']) } } } });
  port = await freePort();
  const securePort = await freePort();
  const defines = Object.entries({
    PHONE_PORT: port,
    SECURE_PORT: securePort,
    CLEAR_PORT: stack.settings.tas.sip.port,
    TAS_URI: `"sip:127.0.0.1:${stack.settings.tas.sip.tls.port};transport=tls"`,
    BACK_URI: `"sip:odi@127.0.0.1:${securePort};transport=tls"`,
    CERT_FILE: `"${own.cert}"`,
    KEY_FILE: `"${own.key}"`,
    CA_FILE: `"${own.ca}"`,
  }).flatMap(([name, value]) => ['-A', `${name}=${value}`]);
  const config = join(packageRoot, 'tests', 'interop', 'kamailio', 'tls.cfg');
  const args = ['-DD', '-E', '-Y', folder, '-f', config, ...defines];
  kamailio = await startPeer('kamailio', args, { folder, port: securePort, transport: 'tcp' });
});
afterAll(async () => {
  await kamailio?.stop();
  await stack?.stop();
});

it.each(['caller', 'callee'])('a call takes mutual TLS to the TAS and back, and the %s hangs up', async (side) => {
  const pair = new SippPair({ host: '127.0.0.1', transport: 'udp', port }, await freePort(), 'handset');
  const { caller, callee } = pair;
  const tas = `127.0.0.1:${stack.settings.tas.sip.tls.port}`;
  const via = line(new RegExp(`Via: SIP/2.0/TLS ${tas};.*`));
  const contact = field('Contact', new RegExp(`<sip:[^@]*@${tas};[^>]*transport=tls.*`));
  caller.starts('INVITE', `sip:bob@127.0.0.1:${pair.calleePort}`, { body: sdp(1, audio(4000)) });
  callee.receives('INVITE', via, contact, field('X-Verified', '1 tas.test'));
  callee.replies(200, 'INVITE', { body: sdp(1, audio(5000)) });
  caller.gets(200, 'INVITE', [contact]);
  acknowledge(caller, callee);
  if (side === 'caller') hangUp(caller, callee, via);
  else hangUp(callee, caller, via);
  await pair.run();

  await stack.idle(10_000);
  expect(kamailio.stderr).not.toMatch(/ERROR|CRITICAL/);
  // One that each side opened, for all calls.
  expect(await stack.metric('tas', 'sidetone_tas_sip_connections')).toBe(2);
  expect(await stack.cli('replay', pair.callId, '--verify')).toMatchObject({ code: 0 });
});
