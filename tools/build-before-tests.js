// Jest's global setup for the suites that run bin/sidetone.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';

export default function buildBeforeTests() {
  execFileSync(process.execPath, [join(import.meta.dirname, 'build.js'), '--if-stale'], { stdio: 'inherit' });
}
