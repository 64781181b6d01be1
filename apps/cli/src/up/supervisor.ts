import { rmSync } from 'node:fs';
import { tryLock, UserError, type FileLock } from '@sidetone/platform';
import { readRunFile, runFile, writeRunFile } from '../run-folder.js';
import { SupervisedProcess, type ProcessSpec, type SupervisionOptions } from './supervised-process.js';

/** Milliseconds to wait for an `up` that is just stopping, as it is when its launcher was killed. */
const HANDOVER_WAIT: number = 2000;

/** Makes this process the only `up` on a data folder, until it releases the claim or dies. */
export function claimDataFolder(dataDir: string): FileLock {
  const pidFile = runFile(dataDir, 'up.pid');
  const lock = tryLock(runFile(dataDir, 'up.lock'), HANDOVER_WAIT);
  if (!lock) {
    const holder = `Another "sidetone up" (pid ${readRunFile(pidFile) ?? 'unknown'}) is using ${dataDir}.`;
    throw new UserError(`${holder} Stop it, or give this one its own --data and --port-offset.`);
  }
  writeRunFile(pidFile, String(process.pid));
  return {
    release(): void {
      rmSync(pidFile, { force: true });
      lock.release();
    },
  };
}

/** Runs some processes. Each starts after those that it names, and stops before them. */
export class Supervisor {
  private readonly processes: readonly SupervisedProcess[];
  private readonly stopping: AbortController = new AbortController();

  constructor(specs: readonly ProcessSpec[], options: SupervisionOptions) {
    this.processes = specs.map((spec) => new SupervisedProcess(spec, options, this.stopping.signal));
  }

  /** Resolves once all serve, and rejects with the cause if one cannot. Call `stop` either way. */
  start(): Promise<void> {
    return this.inOrder(
      (own, other) => own.after?.includes(other.name),
      (process) => process.start(),
    );
  }

  stop(): Promise<void> {
    // Ctrl-C signals every process at once, so one may end before its turn.
    this.stopping.abort();
    return this.inOrder(
      (own, other) => other.after?.includes(own.name),
      (process) => process.stop(),
    );
  }

  private async inOrder(
    waitsFor: (own: ProcessSpec, other: ProcessSpec) => boolean | undefined,
    act: (process: SupervisedProcess) => Promise<void>,
  ): Promise<void> {
    const begun = new Map<SupervisedProcess, Promise<void>>();
    const once = (process: SupervisedProcess): Promise<void> => {
      const earlier = this.processes.filter((other) => waitsFor(process.spec, other.spec));
      const done = begun.get(process) ?? Promise.all(earlier.map(once)).then(() => act(process));
      begun.set(process, done);
      return done;
    };
    await Promise.all(this.processes.map(once));
  }
}
