import type { FastifyInstance } from 'fastify';
import { HttpProblem } from '../http/problem.js';

const RETRY_AFTER_SECONDS: number = 5;

/** The database did not answer. A write that was under way may have been committed. */
export class DatabaseUnavailable extends HttpProblem {
  constructor(readonly reason: string) {
    super(503, `The database is unavailable (${reason}). Calls go on. Send the request again later.`);
  }
}

/** For an API whose routes may throw `DatabaseUnavailable`. */
export function adviseRetry(fastify: FastifyInstance): void {
  fastify.addHook('onSend', (_request, reply, _payload, done) => {
    if (reply.statusCode === 503) reply.header('retry-after', RETRY_AFTER_SECONDS);
    done();
  });
}
