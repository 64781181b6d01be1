import { messageOf } from './user-error.js';

/** Says what is wrong, or nothing while all is well. */
export type ReadinessCheck = () => string | undefined;

/** The checks behind `/readyz`. */
export class Readiness {
  private readonly checks: Map<string, ReadinessCheck> = new Map();

  add(name: string, check: ReadinessCheck): void {
    this.checks.set(name, check);
  }

  /** By the name of each failing check. */
  faults(): Record<string, string> {
    const faults: Record<string, string> = {};
    for (const [name, check] of this.checks) {
      try {
        const fault = check();
        if (fault !== undefined) faults[name] = fault;
      } catch (error) {
        faults[name] = messageOf(error);
      }
    }
    return faults;
  }
}
