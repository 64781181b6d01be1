import { execFileSync } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DtlsConnection, DtlsIdentity, parseFingerprints } from '@sidetone/dtls';
import { udpSocket } from '../../libs/media-transport/test/endpoints.js';
import { Program } from '../support/program.js';
import { temporaryFolders } from '../support/temporary-folder.js';
import { waitFor } from '../support/wait-for.js';

const folder = temporaryFolders()();
const [cert, key] = [join(folder, 'cert.pem'), join(folder, 'key.pem')];
const identity = await DtlsIdentity.create();
let program, dtls;

// An RSA certificate and a SHA-1 fingerprint, where the other peers have ECDSA and SHA-256.
beforeAll(() => {
  const args = ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-subj', '/CN=ue', '-out', cert, '-keyout', key];
  execFileSync('openssl', args, { stdio: 'pipe' });
});

afterEach(async () => {
  dtls?.close();
  await program?.stop();
});

function openssl(...args) {
  program = new Program('openssl', [...args, '-dtls1_2'], { stdio: 'pipe' });
}

/** Runs our end on `socket`. The passive end learns the peer's port from its first datagram. */
function ourEnd(socket, role, port) {
  const events = [];
  const expected = parseFingerprints([`sha-1 ${new X509Certificate(readFileSync(cert)).fingerprint}`]);
  dtls = new DtlsConnection(
    { identity, role, expected },
    {
      transmit: (datagram) => socket.send(datagram, port, '127.0.0.1'),
      connected: () => dtls.send(Buffer.from('from sidetone\n')),
      data: (data) => events.push(String(data)),
      closed: (cause) => events.push(cause),
    },
  );
  socket.on('message', (datagram, source) => {
    port ??= source.port;
    dtls.receive(datagram);
  });
  dtls.start();
  return events;
}

async function exchange(events) {
  await program.prints(/from sidetone/);
  expect(program.stdout).toContain(identity.certificate.toString());
  program.child.stdin.write('from openssl\n');
  await waitFor('its line', () => events.includes('from openssl\n'));
}

it('is a DTLS server for openssl s_client, and hears its close_notify', async () => {
  const socket = await udpSocket();
  const events = ourEnd(socket, 'passive');
  openssl('s_client', '-connect', `127.0.0.1:${socket.address().port}`, '-cert', cert, '-key', key);
  await exchange(events);
  program.child.stdin.end();
  await waitFor('close_notify', () => events.includes('close-notify'));
});

it('is a DTLS client of openssl s_server, which asks for a cookie, and says close_notify', async () => {
  openssl('s_server', '-accept', '127.0.0.1:0', '-cert', cert, '-key', key, '-Verify', '1');
  const [, port] = await program.prints(/ACCEPT 127\.0\.0\.1:(\d+)/);
  await exchange(ourEnd(await udpSocket(), 'active', Number(port)));
  dtls.close();
  await program.prints(/DONE/);
});

it('refuses a client that has no certificate', async () => {
  const socket = await udpSocket();
  const events = ourEnd(socket, 'passive');
  openssl('s_client', '-connect', `127.0.0.1:${socket.address().port}`);
  await waitFor('the refusal', () => events.length);
  expect(events).toEqual(['dtls-error']);
});
