import { messageOf, UserError, type Logger } from '@sidetone/platform';

const REPEAT_AFTER: number = 30_000;

/** Logs a fault that recurs with every retry: at once, and then twice a minute. */
export class FaultReport {
  private last: number = -Infinity;

  constructor(
    private readonly logger: Logger,
    private readonly consequence: string,
  ) {}

  readonly note: (error: unknown) => void = (error) => {
    if (performance.now() - this.last < REPEAT_AFTER) return;
    this.last = performance.now();
    this.logger[error instanceof UserError ? 'error' : 'warn']({ cause: messageOf(error) }, this.consequence);
  };

  /** Whether there was one. */
  clear(): boolean {
    const noted = this.last > -Infinity;
    this.last = -Infinity;
    return noted;
  }
}
