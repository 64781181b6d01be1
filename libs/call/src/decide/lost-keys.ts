// The log masks media keys, so SDP in a recovered state would spoil the media if it were sent again.
import { parseSdp, readSdp, writeSdp, type Section } from '@sidetone/sdp';
import type { Call, CallDialog } from '../state/call.js';
import type { Description } from '../state/negotiation.js';

const MEDIA_KEY = /inline:|^a=ice-pwd:|^a=key-mgmt:|^k=/m;

export const hasLostKeys = ({ recovered }: Call, sdp: string): boolean => recovered === true && MEDIA_KEY.test(sdp);

/** Whether this party would be harmed. Only a full ICE agent uses the far end's password; a handset is ICE lite. */
export function wouldGetLostKeys(call: Call, { negotiation }: CallDialog, sdp: string): boolean {
  const theirs = negotiation.remote?.sdp ?? '';
  const checksConnectivity = /^a=ice-pwd:/m.test(theirs) && !/^a=ice-lite/m.test(theirs);
  return hasLostKeys(call, checksConnectivity ? sdp : sdp.replace(/^a=ice-pwd:/gm, ''));
}

function linesWithKeysOf(source: Section | undefined, { lines }: Section): string[] {
  const keys = source?.lines.filter((line) => MEDIA_KEY.test(line)) ?? [];
  return lines.map((line) => (MEDIA_KEY.test(line) ? (keys.shift() ?? line) : line));
}

/** What we sent, with the keys of the SDP that it was made from, which the far end has just repeated. */
export function withKeysOf(repeated: Description, sent: Description): string {
  const result = parseSdp(repeated.sdp);
  if (!result.ok) return sent.sdp;
  const sdp = readSdp(sent.sdp);
  const media = sdp.media.map((each, position) => {
    const source = result.sdp.media[repeated.mediaIds.indexOf(sent.mediaIds[position] ?? '')];
    return { ...each, lines: linesWithKeysOf(source, each) };
  });
  return writeSdp({ ...sdp, lines: linesWithKeysOf(result.sdp, sdp), media });
}
