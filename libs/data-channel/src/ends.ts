import { remoteDescription, type CallDialog } from '@sidetone/call';
import type { Party } from '@sidetone/contracts';
import type { DataChannelMedia } from '@sidetone/sdp';
import { channelsOf, isProxied, mediaFacing } from './media-context.js';
import type { DcSession, Line } from './state.js';

/** What the two dialogs' far ends have last said. */
export class Ends {
  private readonly channels: ReadonlyMap<Party, ReadonlyMap<string, DataChannelMedia>>;

  constructor(...dialogs: CallDialog[]) {
    this.channels = new Map(
      dialogs.map(({ party, negotiation }) => [party, channelsOf(remoteDescription(negotiation))]),
    );
  }

  of(line: Line, party: Party): DataChannelMedia | undefined {
    return this.channels.get(party)?.get(line.mediaId);
  }

  accept(line: Line): boolean {
    const parties = line.facing.length > 0 ? line.facing : [...this.channels.keys()];
    return parties.every((party) => this.of(line, party));
  }
}

/**
 * Whether this party still talks to an MF end that a move has replaced. The new end must not be given its address
 * yet: it would take the handshake that follows the next offer, and drop it when the answer brings a new tls-id.
 */
export function knowsOnlyOldEnd({ context }: DcSession, line: Line, { party, negotiation }: CallDialog): boolean {
  if (isProxied(line) || negotiation.offer?.direction === 'received') return false;
  const { localMbEndpoint, dcMedia } = mediaFacing(context, line, party) ?? {};
  const told = channelsOf(negotiation.local).get(line.mediaId);
  if (!told || !localMbEndpoint) return false;
  const certificate = dcMedia?.localDcEndpoint?.fingerprints[0]?.toUpperCase();
  return told.port !== localMbEndpoint.portNumber || told.fingerprints[0]?.toUpperCase() !== certificate;
}
