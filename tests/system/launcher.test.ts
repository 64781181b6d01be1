import { join } from 'node:path';
import { expect, it } from '@jest/globals';
import { packageRoot } from '@sidetone/platform';
import { isRunning, Program } from '../support/program.js';
import { prepareStack, waitFor } from '../support/stack.js';

const AS_NODE_20 = "data:text/javascript,Object.defineProperty(process.versions, 'node', { value: '20.0.0' })";
// Only these systems have a Node in the package to hand over to.
const signals = process.platform === 'linux' ? (['SIGTERM', 'SIGKILL'] as const) : [];

it('hands over from an older Node, and leaves no orphan however it is stopped', async () => {
  const stack = await prepareStack();
  const launcher = ['--import', AS_NODE_20, join(packageRoot, 'bin/sidetone')];
  const options = ['--data', stack.dataDir, '--port-offset', String(stack.settings.portOffset)];
  try {
    for (const signal of signals) {
      const program = new Program(process.execPath, [...launcher, 'mf', ...options]);
      const started = await program.prints(/"pid":(\d+).*"msg":"started"/).finally(() => program.child.kill(signal));
      const pid = Number(started[1]);
      expect(pid).not.toBe(program.child.pid);
      expect((await program.ended).code).toBe(signal === 'SIGTERM' ? 0 : null);
      await waitFor('the service to end', () => !isRunning(pid));
    }
    expect((await new Program(process.execPath, [...launcher, 'no-such-command']).ended).code).toBe(1);
  } finally {
    await stack.stop();
  }
});
