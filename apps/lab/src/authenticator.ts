import { encodeUtf8, ExpiringMap, header, percentDecode, quote, responseTo } from '@sidetone/sip';
import type { SipRequest, SipResponse } from '@sidetone/sip';
import { algorithmOf, digestFields, digestResponse } from '@sidetone/sip/digest';
import type { DigestAlgorithm, DigestParameters } from '@sidetone/sip/digest';
import { equalSecrets, sign } from './signature.js';
import { randomToken, refusal, type Site } from './site.js';

export const NONCE_LIFETIME: number = 5 * 60_000;
/** For one user from one address, in `FAILURE_WINDOW`. */
export const MAX_FAILURES: number = 10;
export const FAILURE_WINDOW: number = 60_000;

const REGISTRAR = { status: 401, challenge: 'WWW-Authenticate', credentials: 'authorization' } as const;
const PROXY = { status: 407, challenge: 'Proxy-Authenticate', credentials: 'proxy-authorization' } as const;

/** Digest. A challenge costs no memory: its nonce carries its own time and a signature. */
export class Authenticator {
  /** The highest count that each nonce has been used with. */
  private readonly counts: ExpiringMap<number>;
  private readonly failures: ExpiringMap<number>;
  private readonly passwords: ReadonlyMap<string, string>;
  /** Counts are forgotten in a restart, so nonces from before it must not pass. */
  private readonly epoch: string = randomToken();

  constructor(private readonly site: Site) {
    this.counts = new ExpiringMap(site.scheduler, NONCE_LIFETIME);
    this.failures = new ExpiringMap(site.scheduler, FAILURE_WINDOW);
    this.passwords = new Map(Object.entries(site.settings.passwords));
  }

  /** The user who sent the request, which must be `claimed` if that is given; or else the response to send. */
  authenticate(request: SipRequest, address: string, claimed: string | undefined): string | SipResponse {
    const { home, settings, logger } = this.site;
    const given = digestFields(request, (request.method === 'REGISTER' ? REGISTRAR : PROXY).credentials);
    const credentials = given.find((each) => each.get('realm') === home.name);
    const algorithm = credentials && algorithmOf(credentials);
    const accepted = algorithm === 'SHA-256' || (algorithm && settings.digestAlgorithms.includes(algorithm));
    // A first REGISTER may name its algorithm beside an empty response (TS 24.229).
    const offered = algorithm === 'SHA-256' ? [algorithm] : settings.digestAlgorithms;
    if (!credentials?.get('response') || !accepted) return this.challenge(request, address, offered, false);
    const nonce = credentials.get('nonce') ?? '';
    if (!this.isFresh(nonce, address)) return this.challenge(request, address, offered, true);

    const username = credentials.get('username') ?? '';
    const user = home.userOf(home.uriOf(username.replace(/@.*/s, '')));
    if (user === undefined || user !== (claimed ?? user)) {
      return refusal(request, 403, 'the Digest username must be the user part of your address');
    }
    const failures = this.failures.get(`${user} ${address}`) ?? 0;
    if (failures >= MAX_FAILURES) return refusal(request, 403, 'too many wrong passwords; wait a minute');
    if (!this.isCorrect(request, credentials, algorithm, user)) {
      this.failures.set(`${user} ${address}`, failures + 1);
      logger.warn({ user, address }, 'wrong password');
      return refusal(request, 403, 'wrong password');
    }
    // Without qop there is no count, and the nonce serves once.
    const count = credentials.has('qop') ? parseInt(credentials.get('nc') ?? '', 16) : 1;
    if (!(count > (this.counts.get(nonce) ?? 0))) return this.challenge(request, address, offered, true);
    this.counts.set(nonce, count);
    return user;
  }

  private isCorrect(request: SipRequest, given: DigestParameters, algorithm: DigestAlgorithm, user: string): boolean {
    const value = (name: string): string => given.get(name) ?? '';
    const expected = digestResponse({
      algorithm,
      username: value('username'),
      realm: value('realm'),
      password: encodeUtf8(this.passwords.get(percentDecode(user)) ?? this.site.settings.password),
      method: request.method,
      uri: value('uri'),
      nonce: value('nonce'),
      auth: given.has('qop') ? { nc: value('nc'), cnonce: value('cnonce') } : undefined,
    });
    return equalSecrets(value('response').toLowerCase(), expected);
  }

  /** Bound to the address, so that answering it proves that the sender can be reached there. */
  private nonce(time: string, salt: string, address: string): string {
    return `${time}.${salt}.${sign(this.site.secret, 'nonce', this.epoch, time, salt, address)}`;
  }

  private isFresh(nonce: string, address: string): boolean {
    const [time = '', salt = ''] = nonce.split('.');
    const age = this.site.scheduler.now() - parseInt(time, 36);
    return age < NONCE_LIFETIME && equalSecrets(nonce, this.nonce(time, salt, address));
  }

  private challenge(request: SipRequest, address: string, offered: readonly string[], stale: boolean): SipResponse {
    const { status, challenge } = request.method === 'REGISTER' ? REGISTRAR : PROXY;
    const nonce = this.nonce(Math.floor(this.site.scheduler.now()).toString(36), randomToken(), address);
    const common = `Digest realm=${quote(this.site.home.name)}, nonce="${nonce}", qop="auth"`;
    const headers = offered.map((name) =>
      header(challenge, `${common}, algorithm=${name}${stale ? ', stale=true' : ''}`),
    );
    return responseTo(request, status, { toTag: randomToken(), headers });
  }
}
