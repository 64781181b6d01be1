import { header, warning, type Header, type RequestFailure } from '@sidetone/sip';

/** TS 24.173 5.2 f). */
const RESPONSE_SOURCE = header('Response-Source', 'fe=<urn:3gpp:fe:as.mmtel-as>;role=tas');

/** The header fields of a failure response that the TAS itself decided on. */
export const failureHeaders = (cause: string): Header[] => [RESPONSE_SOURCE, warning(cause)];

/** A request that got no response counts as if it had got one of these (RFC 3261 8.1.3.1). */
export const STATUS_OF_FAILURE: Readonly<
  Record<RequestFailure | 'orphaned', readonly [status: number, cause: string]>
> = {
  timeout: [408, 'the next hop did not answer'],
  transport: [503, 'the next hop cannot be reached'],
  orphaned: [500, 'the TAS process that sent the request is gone'],
  forbidden: [403, 'the next hop is not a trusted peer'],
};
