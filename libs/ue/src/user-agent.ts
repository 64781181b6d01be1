import { BRANCH_COOKIE, clientTransactionKey, DATA_CHANNEL_FEATURE_TAG, decodeUtf8 } from '@sidetone/sip';
import { formatHostPort, header, headerValue, MMTEL_FEATURE_TAG, sipUriOf, unquote } from '@sidetone/sip';
import type { Header, HostPort, RequestFailure, SipMessage, SipRequest, SipResponse } from '@sidetone/sip';
import type { Scheduler } from '@sidetone/timers';
import { Credentials } from './credentials.js';

export interface UserAgentOptions {
  readonly scheduler: Scheduler;
  /** The `send` of the transaction layer whose user the handset is. */
  readonly send: (message: SipMessage, nextHop?: string) => void;
  /** 32 hexadecimal digits that nobody can guess. */
  readonly random: () => string;
  /** As in `sip:alice@ims.example.org`. */
  readonly identity: string;
  readonly password: string;
  /** The SIP URI that every request is sent to: a P-CSCF, or the lab. */
  readonly proxy: string;
  /** Where the handset listens. */
  readonly address: HostPort;
  /** Whether the handset can and may use data channels (TS 24.186 9.2.1.1). */
  readonly dataChannel: boolean;
}

export type Outcome = SipResponse | RequestFailure;

/** The challenges that one request answers: the first, and one for a nonce gone stale. */
export const MAX_CHALLENGES: number = 2;

export const ALLOW: Header = header('Allow', 'INVITE, ACK, CANCEL, BYE, PRACK, UPDATE, OPTIONS');

/** As in `480 Temporarily Unavailable (bob is not registered)`, with nothing in it that a terminal would obey. */
export function describeOutcome(outcome: Outcome): string {
  if (outcome === 'timeout') return 'no answer came';
  if (typeof outcome === 'string') return 'the network cannot be reached';
  const cause = /".*"/.exec(headerValue(outcome, 'warning') ?? '')?.[0];
  const text = `${outcome.status} ${outcome.reason}${cause ? ` (${unquote(cause)})` : ''}`;
  return decodeUtf8(text).replace(/\p{Cc}/gu, ' ');
}

/** A request that was refused, or got no answer. */
export class RequestError extends Error {
  readonly status: number | undefined;

  constructor(outcome: Outcome) {
    super(describeOutcome(outcome));
    this.status = typeof outcome === 'string' ? undefined : outcome.status;
  }
}

/** What a handset's registration and its calls share. */
export class UserAgent {
  readonly credentials: Credentials;
  readonly homeDomain: string;
  readonly contactUri: string;
  private readonly sentBy: string;
  private readonly waiting: Map<string, (outcome: Outcome) => void> = new Map();

  constructor(readonly options: UserAgentOptions) {
    const { user, host = '' } = sipUriOf(options.identity) ?? {};
    if (user === undefined) throw new RangeError(`${options.identity} is not a SIP URI with a user part`);
    this.homeDomain = formatHostPort(host);
    this.sentBy = formatHostPort(options.address.host, options.address.port);
    this.contactUri = `sip:${user}@${this.sentBy}`;
    this.credentials = new Credentials(`${user}@${host}`, host, options.password, options.random);
  }

  /** For a tag or a branch. */
  token(): string {
    return this.options.random().slice(0, 16);
  }

  via(): string {
    return `SIP/2.0/UDP ${this.sentBy};branch=${BRANCH_COOKIE}${this.token()};rport`;
  }

  /** TS 24.173 5.2 b and TS 24.186 9.2. */
  contact(dataChannel: boolean, ...parameters: string[]): Header {
    const features = ['audio', MMTEL_FEATURE_TAG, ...(dataChannel ? [DATA_CHANNEL_FEATURE_TAG] : [])];
    return header('Contact', [`<${this.contactUri}>`, ...parameters, ...features].join(';'));
  }

  /** In a response, the tag does not depend on what the network has announced (TS 24.186 9.2.3.1). */
  get responseContact(): Header {
    return this.contact(this.options.dataChannel);
  }

  /** `onOutcome` hears each response to a request up to the final one, or its failure. */
  send(message: SipMessage, onOutcome?: (outcome: Outcome) => void): void {
    if (onOutcome) this.waiting.set(clientTransactionKey(message), onOutcome);
    this.options.send(message, this.options.proxy);
  }

  /** False when nobody waits for it. */
  deliver(message: SipRequest | SipResponse, outcome: Outcome): boolean {
    const key = clientTransactionKey(message);
    const onOutcome = this.waiting.get(key);
    if (typeof outcome === 'string' || outcome.status >= 200) this.waiting.delete(key);
    onOutcome?.(outcome);
    return onOutcome !== undefined;
  }
}
