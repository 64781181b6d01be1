import { spawn, type ChildProcess, type SpawnOptions } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { packageRoot } from '@sidetone/platform';
import { waitFor } from './wait-for.js';

export interface Outcome {
  /** Null if a signal ended it. */
  readonly code: number | null;
  readonly stdout: string;
  readonly stderr: string;
}

/** The environment of the test run, without settings that its user may have exported. */
export const cleanEnvironment = (): NodeJS.ProcessEnv =>
  Object.fromEntries(Object.entries(process.env).filter(([name]) => !name.startsWith('SIDETONE_')));

/** A child process and what it has printed. */
export class Program {
  readonly child: ChildProcess;
  readonly ended: Promise<Outcome>;
  stdout = '';
  stderr = '';
  private running = true;

  constructor(command: string, args: readonly string[], options: SpawnOptions = {}) {
    this.child = spawn(command, args, { env: cleanEnvironment(), stdio: ['ignore', 'pipe', 'pipe'], ...options });
    this.child.stdout?.setEncoding('utf8').on('data', (text: string) => (this.stdout += text));
    this.child.stderr?.setEncoding('utf8').on('data', (text: string) => (this.stderr += text));
    this.child.on('error', (error) => (this.stderr += error.message));
    this.ended = new Promise((resolve) => {
      this.child.on('close', (code) => {
        this.running = false;
        resolve({ code, stdout: this.stdout, stderr: this.stderr });
      });
    });
  }

  /** Waits for standard output to match. Fails, with all that was printed, if the process ends first. */
  async prints(pattern: RegExp, timeout?: number): Promise<RegExpExecArray> {
    await waitFor('output', () => pattern.test(this.stdout) || !this.running, timeout).catch(() => undefined);
    const match = pattern.exec(this.stdout);
    if (!match) throw new Error(`The output never matched ${pattern}:\n${this.stdout}${this.stderr}`);
    return match;
  }

  stop(signal: NodeJS.Signals = 'SIGTERM'): Promise<Outcome> {
    this.child.kill(signal);
    return this.ended;
  }
}

/** Runs `bin/sidetone`. It stops when its channel closes, so it cannot outlive a test process that is killed. */
export function sidetone(args: readonly string[], env: NodeJS.ProcessEnv = {}): Program {
  return new Program(process.execPath, [join(packageRoot, 'bin', 'sidetone'), ...args], {
    env: { ...cleanEnvironment(), ...env },
    stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
  });
}

export function isRunning(pid: number): boolean {
  try {
    process.kill(pid, 0);
    // In a container without an init, an orphan that has ended stays a zombie.
    return process.platform !== 'linux' || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}
