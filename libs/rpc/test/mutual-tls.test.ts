import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Client, credentials } from '@grpc/grpc-js';
import { dc2 } from '@sidetone/contracts';
import { createLogger, RealTimeScheduler, UserError } from '@sidetone/platform';
import { certificateAuthority } from '../../../tests/support/certificates.js';
import { cleanups } from '../../../tests/support/cleanup.js';
import { temporaryFolders } from '../../../tests/support/temporary-folder.js';
import { waitFor } from '../../../tests/support/wait-for.js';
import { methodOf } from '../src/exchange.js';
import { RpcPool, serveRpc } from '../src/index.js';

const definition = dc2.MediaResourceManagementServiceDefinition;
const toClose = cleanups();
const folder = temporaryFolders()();
const [ours, theirs] = [await certificateAuthority(folder), await certificateAuthority(folder, 'Foreign CA')];
const good = { ...(await ours.issue(['sidetone'])), serverName: 'sidetone' };
const otherName = { ...(await ours.issue(['billing'])), serverName: 'billing' };
const foreign = { ...(await theirs.issue(['sidetone'])), serverName: 'sidetone' };
const expired = await ours.issue(['sidetone'], { notAfter: new Date(Date.now() - 1000) });

function fileOf(name, content) {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
}

async function serve(tls) {
  const handle = () => ({ outcome: { $case: 'status', value: { load: 0, capacity: 1, draining: false } } });
  const logger = createLogger('test', 'silent');
  const server = await serveRpc(definition, { listen: '127.0.0.1', port: 0, logger, tls, handle });
  toClose.push(() => server.close());
  return server;
}

/** "healthy", or the reason that the client logs. */
async function dial({ port }, tls) {
  const lines = [];
  const logger = createLogger('test', 'warn', { write: (line) => lines.push(JSON.parse(line)) });
  const scheduler = new RealTimeScheduler(logger);
  const pool = new RpcPool(definition, { addresses: [{ host: '127.0.0.1', port }], scheduler, logger, tls });
  toClose.push(() => (pool.close(), scheduler.stop()));
  return waitFor('an outcome', () => (pool.pick() ? 'healthy' : lines[0] && `${lines[0].msg}: ${lines[0].reason}`));
}

/** The gRPC status that a client with any certificate, or none, is refused with. */
function refusalOf({ port }, { cert, key } = {}) {
  const files = [good.ca, key, cert].map((path) => (path ? readFileSync(path) : null));
  const options = { 'grpc.ssl_target_name_override': 'sidetone', 'grpc.enable_http_proxy': 0 };
  const client = new Client(`127.0.0.1:${port}`, credentials.createSsl(...files), options);
  toClose.push(() => client.close());
  const { path, requestSerialize, responseDeserialize } = methodOf(definition);
  const stream = client.makeBidiStreamRequest(path, requestSerialize, responseDeserialize);
  return new Promise((resolve) =>
    stream.on('error', ({ code }) => resolve(code)).on('metadata', () => resolve('none')),
  );
}

it('connects by address when both ends carry the name', async () => {
  expect(await dial(await serve(good), good)).toBe('healthy');
});

it('refuses a client without a certificate, of a foreign CA, of another name, or in plain text', async () => {
  const server = await serve(good);
  const refusals = await Promise.all([undefined, foreign, otherName].map((files) => refusalOf(server, files)));
  expect([refusals, await dial(server), server.clients]).toEqual([[14, 14, 16], expect.stringMatching(/^cannot/), 0]);
  expect(await refusalOf(server, good)).toBe('none');
});

it.each([
  ['of a foreign CA', foreign, /cannot connect: .*certificate/],
  ['of another name', otherName, /cannot connect: .*altnames/],
  ['in plain text', undefined, /cannot connect/],
])('refuses a server %s, and logs why', async (_, tls, reason) => {
  expect(await dial(await serve(tls), good)).toMatch(reason);
});

it('reads files as Windows saves them, and one file for certificate and key', async () => {
  const text = (...paths) =>
    `\uFEFF${paths.map((path) => readFileSync(path, 'utf8')).join('')}`.replaceAll('\n', '\r\n');
  const both = fileOf('both.pem', text(good.key, good.cert));
  const ca = fileOf('bundle.pem', Buffer.from(text(foreign.ca, good.ca), 'utf16le'));
  expect(await dial(await serve({ ...good, ca, cert: both, key: both }), good)).toBe('healthy');
});

it.each([
  [{ ca: join(folder, 'absent.pem') }, /absent\.pem as rpc\.tls\.ca: no such file/],
  [{ ca: good.key }, /rpc\.tls\.ca: it holds no PEM certificate/],
  [{ ca: foreign.ca }, /rpc\.tls\.cert: no certificate in rpc\.tls\.ca signed it/],
  [{ serverName: 'mf' }, /rpc\.tls\.cert: it is for DNS:sidetone, .*"mf"/],
  [expired, /rpc\.tls\.cert: it expired on/],
  [{ key: good.cert }, /rpc\.tls\.key: it holds no PEM private key/],
  [{ key: foreign.key }, /rpc\.tls\.key: it is not the key of rpc\.tls\.cert/],
])('names the file that cannot be used, at the start (%#)', async (fault, message) => {
  const tls = { ...good, ...fault };
  await expect(serve(tls)).rejects.toThrow(message);
  expect(() => new RpcPool(definition, { addresses: [], tls })).toThrow(UserError);
});
