import { remoteDescription, type CallDialog } from '@sidetone/call';
import type { Party } from '@sidetone/contracts';
import type { DataChannelMedia } from '@sidetone/sdp';
import { channelsOf } from './media-context.js';
import type { Line } from './state.js';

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
