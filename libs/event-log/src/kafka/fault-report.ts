import { messageOf, UserError, type Logger } from '@sidetone/platform';

const REPEAT_AFTER: number = 30_000;

/** Logs a fault that recurs with every retry: each cause at once, and then twice a minute. */
export class FaultReport {
  private readonly causes: Set<string> = new Set();
  private since: number = -Infinity;

  constructor(
    private readonly logger: Logger,
    private readonly consequence: string,
  ) {}

  readonly note: (error: unknown) => void = (error) => {
    const cause = messageOf(error);
    if (performance.now() - this.since > REPEAT_AFTER) this.causes.clear();
    if (this.causes.has(cause)) return;
    if (this.causes.size === 0) this.since = performance.now();
    this.causes.add(cause);
    this.logger[error instanceof UserError ? 'error' : 'warn']({ cause }, this.consequence);
  };

  /** Whether there was one. */
  clear(): boolean {
    const noted = this.causes.size > 0;
    this.causes.clear();
    return noted;
  }
}
