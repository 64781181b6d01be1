import { packageRoot } from '@sidetone/platform';
import { Program } from '../support/program.js';

const bench = (...args) => new Program('npm', ['run', '-s', 'bench', '--', ...args], { cwd: packageRoot }).ended;

it('runs a short benchmark beside Kamailio with no failed call', async () => {
  const { code, stdout, stderr } = await bench('--calls', '300', '--rate', '150', '--runs', '1', '--warm-up', '50');
  expect({ code, stdout, stderr }).toMatchObject({ code: 0, stdout: expect.stringMatching(/^Ratio: \d+\.\d\d$/m) });
  expect(stdout).toContain('Failed calls: 0\n');
  expect(stdout).toContain('from start to end: 350 of 350\n');
}, 180_000);
