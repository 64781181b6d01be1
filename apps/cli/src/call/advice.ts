import { adminUrl, type Settings } from '@sidetone/platform';
import { shellWord } from '../command-line.js';
import { readRunFile, tokenFile } from '../run-folder.js';
import type { Party } from './party.js';

const LOOKUP_TIME: number = 3000;

interface Profile {
  readonly aliases?: readonly string[];
  readonly dataChannel?: { readonly allowed?: boolean };
}

/** An unknown subscriber has an empty profile. Undefined when the TAS does not tell us. */
async function profileAt(url: string, token: string | undefined): Promise<Profile | undefined> {
  try {
    const headers = { authorization: `Bearer ${token ?? ''}` };
    const response = await fetch(url, { headers, redirect: 'error', signal: AbortSignal.timeout(LOOKUP_TIME) });
    const profile = (await response.json()) as Profile;
    if (response.status === 404) return {};
    return response.ok ? profile : undefined;
  } catch {
    return undefined;
  }
}

async function provisioningAdvice(settings: Settings, party: Party): Promise<string[]> {
  const url = `${adminUrl(settings, 'tas')}/v1/subscribers/${encodeURIComponent(party.identity)}`;
  const profile = await profileAt(url, settings.adminToken);
  if (profile?.dataChannel?.allowed) return [];
  // PUT replaces the whole profile, so what is there goes in too.
  const document = JSON.stringify({ ...profile, dataChannel: { ...profile?.dataChannel, allowed: true } });
  const file = tokenFile(settings.dataDir);
  const kept = settings.adminToken !== undefined && readRunFile(file) === settings.adminToken;
  const token = kept ? `$(cat ${shellWord(file)})` : '$SIDETONE_ADMIN_TOKEN';
  const verdict = profile ? 'is not provisioned' : 'may not be provisioned (the TAS would not say)';
  return [
    `${party.name} ${verdict} with dataChannel.allowed. To allow it:`,
    `  curl -X PUT -H "Authorization: Bearer ${token}" -H 'Content-Type: application/json' ` +
      `-d ${shellWord(document)} ${shellWord(url)}`,
  ];
}

/** Why the network did not give these parties all their bootstrap channels. */
export async function whyNoDataChannel(settings: Settings, parties: readonly Party[]): Promise<string[]> {
  const advice = (await Promise.all(parties.map((party) => provisioningAdvice(settings, party)))).flat();
  if (advice.length > 0) return advice;
  return ['Both may use data channels, so a phone lacks them, or the DCSF or MF refused. The replay gives the reason.'];
}
