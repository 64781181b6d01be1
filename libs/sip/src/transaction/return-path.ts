// RFC 3261 18.2.2 and RFC 3581. `maddr` is ignored: it would let a sender aim our responses at a third party.
import type { Via } from '../message/via.js';
import { DEFAULT_SIP_PORT } from './limits.js';
import { ipFamilyOf } from './network.js';
import type { Arrival, Hop } from './transaction-user.js';

export interface ReturnPath {
  /** The TCP connection that the request came on, which is used for as long as it is open. */
  readonly connection: Hop | undefined;
  readonly to: Hop;
  readonly from: Hop | undefined;
}

export function returnPathOf(via: Via, { remote, local }: Arrival): ReturnPath {
  const { transport, address } = remote;
  const port = transport === 'UDP' && via.parameters.has('rport') ? remote.port : (via.port ?? DEFAULT_SIP_PORT);
  const to = port === remote.port ? remote : { transport, address, port };
  return { connection: transport === 'TCP' ? remote : undefined, to, from: local };
}

/** For a response without a transaction. A name in sent-by always had `received` put beside it on arrival. */
export function returnPathByVia({ transport, host, port, parameters }: Via): ReturnPath | undefined {
  const address = parameters.get('received')?.replace(/^\[|\]$/g, '') ?? host;
  if ((transport !== 'UDP' && transport !== 'TCP') || !ipFamilyOf(address)) return undefined;
  const rport = parameters.get('rport') ?? '';
  const source: Hop | undefined = /^\d{1,5}$/.test(rport) ? { transport, address, port: Number(rport) } : undefined;
  const sentBy: Hop = { transport, address, port: port ?? DEFAULT_SIP_PORT };
  return transport === 'TCP'
    ? { connection: source, to: sentBy, from: undefined }
    : { connection: undefined, to: source ?? sentBy, from: undefined };
}
