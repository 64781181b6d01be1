import { EVENT_FORMAT_VERSION, EventRecord } from '@sidetone/contracts';
import { UserError } from '@sidetone/platform';

export function refuseNewer(what: string, version: number, known: number): void {
  if (version <= known) return;
  throw new UserError(
    `${what} has format version ${version}, and this Sidetone reads up to ${known}. Upgrade Sidetone.`,
  );
}

export function decodeRecord(bytes: Uint8Array): EventRecord {
  const record = EventRecord.decode(bytes);
  refuseNewer(`A record of call ${record.callKey}`, record.formatVersion, EVENT_FORMAT_VERSION);
  return record;
}
