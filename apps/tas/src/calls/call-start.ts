import { onwardRoute, readIscRequest } from '@sidetone/call';
import { dc1, type CallStarted } from '@sidetone/contracts';
import type { TasSettings } from '@sidetone/platform';
import { ipFamilyOf, parseNameAddr, sipUriOf, type Arrival, type HostPort, type SipRequest } from '@sidetone/sip';
import type { SubscriberDirectory } from '../subscribers/index.js';

export type CallPolicy = Pick<
  TasSettings,
  'defaultRoute' | 'setupTimeoutSeconds' | 'maxCallSeconds' | 'followRedirects' | 'dataChannel'
>;

export interface CallSurroundings {
  readonly policy: CallPolicy;
  readonly directory: Pick<SubscriberDirectory, 'profileOf'>;
  /** Our address as a peer at this IP address reaches it. */
  readonly sentByFor: (address: string) => HostPort | undefined;
  /** At least 120 unpredictable bits, as letters, digits and hyphens. */
  readonly randomId: () => string;
}

export function ownAddress({ sentByFor }: CallSurroundings, { remote, local }: Arrival): HostPort & { port: number } {
  const { host, port = local.port } = sentByFor(remote.address) ?? { host: local.address };
  return { host, port };
}

/** Gathers what a new call takes from outside. */
export function callStartOf(invite: SipRequest, arrival: Arrival, around: CallSurroundings, now: number): CallStarted {
  const { policy, directory, sentByFor, randomId } = around;
  const { sessionCase, servedUsers, icid, callingIdentity } = readIscRequest(invite);
  const profiles = servedUsers.map((identity) => directory.profileOf(identity, now));
  const { identity, ...profile } = profiles.find(({ known }) => known) ?? profiles[0] ?? directory.profileOf('', now);
  const callKey = Math.floor(now).toString(36).padStart(9, '0') + randomId().slice(0, 8);

  const own = ownAddress(around, arrival);
  const defaultRoute = policy.defaultRoute === undefined ? '' : `<${policy.defaultRoute}>`;
  const next = sipUriOf(parseNameAddr(onwardRoute(invite, own)[0] ?? defaultRoute)?.uri ?? invite.uri)?.host ?? '';
  const onwardHost = ipFamilyOf(next) ? sentByFor(next)?.host : undefined;
  const terminating = sessionCase === dc1.SessionCase.TERMINATING_IMS_SESSION;
  return {
    callKey,
    seed: randomId(),
    sessionCase,
    servedUser: identity,
    icid: icid ?? callKey,
    callingIdentity,
    calledIdentity: invite.uri,
    profile,
    settings: {
      host: own.host,
      port: own.port,
      onwardHost: onwardHost === own.host ? '' : (onwardHost ?? ''),
      defaultRoute,
      setupTimeoutSeconds: policy.setupTimeoutSeconds,
      maxDurationSeconds: policy.maxCallSeconds,
      followRedirects: policy.followRedirects === 'always' || (policy.followRedirects === 'terminating' && terminating),
      forwardUnauthorizedDataChannels: policy.dataChannel.unauthorized === 'forward',
      dataChannelTimeoutMs: policy.dataChannel.timeoutMs,
    },
  };
}
