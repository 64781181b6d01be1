import { hash, timingSafeEqual } from 'node:crypto';
import { HttpProblem } from './problem.js';

const digest = (token: string): Buffer => hash('sha256', token, 'buffer');

/** Why a request with this Authorization header may not use the admin API, if it may not. */
export function refusalOf(authorization: string | undefined, adminToken: string | undefined): HttpProblem | undefined {
  if (adminToken === undefined) {
    return new HttpProblem(403, 'The admin API is off, since this service was started without SIDETONE_ADMIN_TOKEN.');
  }
  const offered = /^Bearer +(\S+)$/i.exec(authorization ?? '')?.[1];
  if (offered === undefined) return new HttpProblem(401, 'Send the admin token as "Authorization: Bearer TOKEN".');
  // Digests have one length, so the comparison shows nothing of the token's.
  return timingSafeEqual(digest(offered), digest(adminToken)) ? undefined : new HttpProblem(401, 'The token is wrong.');
}
