import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { afterEach } from '@jest/globals';
import { packageRoot } from '@sidetone/platform';
import { Program } from '../../support/program.js';

const running: Program[] = [];
afterEach(() => Promise.all(running.splice(0).map((program) => program.stop())));

/** Starts handset.py, which lives until the end of the test. `ask` runs one of its commands. */
export async function aiortcPeer() {
  const script = join(packageRoot, 'tests/interop/aiortc/handset.py');
  const program = new Program('/usr/bin/python3', ['-B', script], { stdio: 'pipe' });
  running.push(program);
  const replies = createInterface({ input: program.child.stdout })[Symbol.asyncIterator]();
  const ask = async (command, args = {}) => {
    program.child.stdin.write(`${JSON.stringify([command, args])}\n`);
    const { value } = await replies.next();
    if (!value) throw new Error(`The aiortc peer ended. Is python3-aiortc installed?\n${program.stderr}`);
    const { result, error } = JSON.parse(value);
    if (error) throw new Error(error);
    return result;
  };
  return { ask, ...(await ask('describe')) };
}
