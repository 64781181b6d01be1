import { certificateAuthority } from '../support/certificates.js';
import { Program } from '../support/program.js';
import { prepareStack } from '../support/stack.js';
import { temporaryFolders } from '../support/temporary-folder.js';
import { waitFor } from '../support/wait-for.js';

const folder = temporaryFolders()();
const own = await (await certificateAuthority(folder)).issue(['sidetone']);
const foreign = await (await certificateAuthority(folder, 'Foreign CA')).issue(['sidetone']);
/** An HTTP/2 server speaks first, with a SETTINGS frame, and only to a client that it has accepted. */
const SETTINGS_FRAME = '\x04\0\0\0\0\0';

async function sClient(port, files) {
  const verify = ['-CAfile', own.ca, '-verify_hostname', 'sidetone', '-verify_return_error'];
  const identity = files ? ['-cert', files.cert, '-key', files.key] : [];
  const args = ['s_client', '-quiet', '-connect', `127.0.0.1:${port}`, '-alpn', 'h2', ...verify, ...identity];
  const openssl = new Program('openssl', args, { stdio: 'pipe' });
  await waitFor('an outcome', () => openssl.stdout.includes(SETTINGS_FRAME) || openssl.child.exitCode !== null);
  const { stdout, stderr } = await openssl.stop();
  return { verified: /depth=0 .*sidetone\nverify return:1/.test(stderr), served: stdout.includes(SETTINGS_FRAME) };
}

it.each([
  ['dcsf', 'dc1'],
  ['mf', 'dc2'],
])('the %s serves OpenSSL on %s only with a certificate of its CA', async (service, listener) => {
  const stack = await prepareStack({ settings: { rpc: { tls: own } } });
  const program = stack.spawn(service);
  try {
    await program.prints(/"msg":"started"/);
    const { port } = stack.settings[service][listener];
    expect([await sClient(port, own), await sClient(port), await sClient(port, foreign)]).toEqual([
      { verified: true, served: true },
      { verified: true, served: false },
      { verified: true, served: false },
    ]);
  } finally {
    await program.stop();
    await stack.stop();
  }
});
