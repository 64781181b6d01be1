import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from '@jest/globals';
import { packageRoot } from '@sidetone/platform';
import { passesOf, render } from '../../apps/cli/src/replay/replay.js';
import { temporaryFolders } from '../support/temporary-folder.js';

const newFolder = temporaryFolders();

it("tshark decodes a replay's pcap as SIP with SDP, and finds nothing malformed", async () => {
  const dataDir = join(packageRoot, 'tests', 'recorded', 'format-1');
  const passes = await passesOf({ dataDir }, 'ce5bc11362256d68e28266dc42caa5b1');
  const file = join(newFolder(), 'call.pcap');
  writeFileSync(file, render(passes, 'pcap'));
  const fields = ['ip.src', 'sip.Method', 'sip.Status-Code', 'sdp.media.media', '_ws.malformed'].flatMap((name) => [
    '-e',
    name,
  ]);
  const output = execFileSync('tshark', ['-n', '-r', file, '-T', 'fields', ...fields], {
    encoding: 'utf8',
    stdio: 'pipe',
  });
  const rows = output
    .split('\n')
    .filter(Boolean)
    .map((row) => row.split('\t'));

  const messages = passes
    .flatMap(({ events }) => events.flat())
    .filter(({ $case }) => $case === 'sipSent' || $case === 'sipReceived');
  expect(rows.filter(([, method, status]) => method || status)).toHaveLength(messages.length);
  expect(rows[0]).toEqual(['127.0.0.1', 'INVITE', '', 'audio,application,application', '']);
  expect(rows.filter((row) => row[4])).toEqual([]);
});
