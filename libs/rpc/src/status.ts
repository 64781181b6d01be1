import type { Status } from '@sidetone/contracts';

/** The `operation` of a request and the `outcome` of a response. */
type Choice = { $case: string; value: unknown } | undefined;

/** A request whose operation may be `status`. */
export interface Operating {
  operation: Choice;
}

/** A response whose outcome may be `problem` or `status`. */
export interface Refusable {
  outcome: Choice;
}

export const STATUS_REQUEST: Operating = { operation: { $case: 'status', value: {} } };

export const statusIn = ({ outcome }: Refusable): Status | undefined =>
  outcome?.$case === 'status' ? (outcome.value as Status) : undefined;
