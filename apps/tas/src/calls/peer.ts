import type { ProblemDetails } from '@sidetone/contracts';
import type { Address, Service } from '@sidetone/platform';
import { RpcClient, type ExchangeDefinition } from '@sidetone/rpc';
import type { Ask } from './calls.js';

/** How long a starting TAS waits for a peer, so that its first calls get data channels. */
const CONNECT_GRACE = 1000;

export interface Peer<Request, Response> {
  readonly ask: Ask<Request, Response>;
  readonly connected: () => boolean;
  /** Resolves once connected, or when the grace is over: voice calls need neither peer. */
  readonly tried: Promise<void>;
}

/** The DCSF or the MF. One that cannot be reached answers with a problem; a silent one does not answer. */
export function connectPeer<Request, Response>(
  service: Service,
  definition: ExchangeDefinition<Request, Response>,
  address: Address,
  refusal: (problem: ProblemDetails) => Response,
): Peer<Request, Response> {
  const { scheduler, logger, settings } = service;
  const { promise: tried, resolve } = Promise.withResolvers<undefined>();
  const settle = (): void => resolve(undefined);
  scheduler.after(CONNECT_GRACE, settle);
  const client = new RpcClient(definition, { address, scheduler, logger, onConnectionChange: settle });
  service.onStop(() => client.close());
  const ask: Ask<Request, Response> = (request, answered) => {
    client
      .request(request, settings.tas.dataChannel.timeoutMs)
      .then((result) => {
        if (result.ok) answered(result.response);
        else if (result.failure === 'unavailable') {
          answered(refusal({ status: 503, cause: 'TARGET_NF_NOT_REACHABLE', detail: result.detail }));
        }
      })
      .catch((err: unknown) => logger.error({ err }, 'an answer could not be handled'));
  };
  return { ask, connected: () => client.connected, tried };
}
