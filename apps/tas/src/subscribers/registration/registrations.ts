import { randomBytes } from 'node:crypto';
import type { Database, Logger } from '@sidetone/platform';
import { type Header, header, responseTo, type SipRequest, type SipResponse, warning } from '@sidetone/sip';
import { Mutex } from 'async-mutex';
import { In } from 'typeorm';
import { identityKey } from '../identity-key.js';
import { inBatches } from '../in-batches.js';
import type { Subscribers } from '../provisioning/subscribers.js';
import { RegistrationRow } from '../storage/rows.js';
import { identitiesOf } from '../subscriber.js';
import { applyRegister, type Binding, namesContacts, type RegistrationSet, sameContact } from './bindings.js';
import { readThirdPartyRegister, type ThirdPartyRegister } from './third-party-register.js';

export interface RegistrationLimits {
  readonly maxUsers: number;
  /** REGISTER requests that wait to be stored. */
  readonly maxWaiting: number;
}

const LIMITS: RegistrationLimits = { maxUsers: 1_000_000, maxWaiting: 10_000 };

function respond(request: SipRequest, status: number, headers: Header[]): SipResponse {
  return responseTo(request, status, { toTag: randomBytes(8).toString('hex'), headers });
}

const unavailable = (request: SipRequest, cause: string): SipResponse =>
  respond(request, 503, [header('Retry-After', '5'), warning(cause)]);

/** Who is registered, and with which capabilities, as the S-CSCF reports it. */
export class Registrations {
  private readonly byIdentity: Map<string, RegistrationSet> = new Map();
  /** An identity that several handsets share can be in several sets. */
  private readonly setsByKey: Map<string, RegistrationSet[]> = new Map();
  private readonly writing: Mutex = new Mutex();
  private waiting: number = 0;

  constructor(
    private readonly database: Database,
    private readonly subscribers: Subscribers,
    private readonly homeDomain: string,
    private readonly logger: Pick<Logger, 'error'>,
    private readonly limits: RegistrationLimits = LIMITS,
  ) {}

  async load(): Promise<void> {
    for (const set of await this.database.run((manager) => manager.find(RegistrationRow))) this.remember(set);
  }

  /** Takes a third-party REGISTER, and gives the response to send once it is stored. It never rejects. */
  async register(request: SipRequest, now: number): Promise<SipResponse> {
    const reading = readThirdPartyRegister(request);
    if (!reading.ok) return respond(request, 400, [warning(reading.problem)]);
    if (this.waiting >= this.limits.maxWaiting) return unavailable(request, 'too many registrations are waiting');
    const { register } = reading;
    this.waiting++;
    try {
      if (!(await this.writing.runExclusive(() => this.apply(register, now)))) {
        return unavailable(request, `${this.limits.maxUsers} users are registered, which is the limit`);
      }
    } catch (err) {
      this.logger.error({ err, identity: register.identity }, 'a registration could not be stored');
      return respond(request, 500, [warning('the registration could not be stored')]);
    } finally {
      this.waiting--;
    }
    const ignored = register.bodyProblem === undefined ? [] : [warning(`body ignored: ${register.bodyProblem}`)];
    return respond(request, 200, [header('Expires', String(register.expires)), ...ignored]);
  }

  /** The unexpired contacts of the user who has this identity, under whichever identity they registered. */
  bindingsOf(identity: string, now: number): Binding[] {
    const bindings: Binding[] = [];
    for (const set of this.setsOf(identity)) {
      for (const binding of set.bindings) if (binding.expiresAt > now) bindings.push(binding);
    }
    return bindings;
  }

  /** Readers already ignore what has lapsed; this frees the room that it takes. */
  removeLapsed(now: number): Promise<void> {
    const lapsed = (set: RegistrationSet): boolean => set.bindings.every((binding) => binding.expiresAt <= now);
    return inBatches([...this.byIdentity.keys()], (identities) =>
      this.writing.runExclusive(() => {
        const sets = identities.flatMap((identity) => this.byIdentity.get(identity) ?? []).filter(lapsed);
        return this.store(sets.map(({ identity }) => ({ identity, associated: [], bindings: [] })));
      }),
    );
  }

  private setsOf(identity: string): Set<RegistrationSet> {
    const subscriber = this.subscribers.find(identity);
    const sets = new Set<RegistrationSet>();
    for (const name of subscriber ? identitiesOf(subscriber) : [identity]) {
      for (const set of this.setsByKey.get(identityKey(name, this.homeDomain)) ?? []) sets.add(set);
    }
    return sets;
  }

  /** False if there is no room for another user. */
  private async apply(register: ThirdPartyRegister, now: number): Promise<boolean> {
    const { identity } = register;
    const own = this.byIdentity.get(identity);
    const bindings = applyRegister(own?.bindings ?? [], register, now);
    if (!own && bindings.length > 0 && this.byIdentity.size >= this.limits.maxUsers) return false;
    const associated = register.associated.length > 0 ? register.associated : (own?.associated ?? []);
    // A handset may refresh or leave under another of the user's identities than the one that it registered.
    const affectsOthers = namesContacts(register) || !own;
    const others = [...(affectsOthers ? this.setsOf(identity) : [])]
      .filter((set) => set !== own)
      .map((set) => ({
        identity: set.identity,
        associated: set.associated,
        bindings: applyRegister(set.bindings, register, now).filter((binding) =>
          set.bindings.some((known) => sameContact(known, binding)),
        ),
      }));
    await this.store([{ identity, associated, bindings }, ...others]);
    return true;
  }

  /** A set without bindings is removed. */
  private async store(sets: readonly RegistrationSet[]): Promise<void> {
    if (sets.length === 0) return;
    const kept = sets.filter((set) => set.bindings.length > 0);
    const gone = sets.filter((set) => set.bindings.length === 0).map((set) => set.identity);
    await this.database.transaction(async (manager) => {
      for (const set of kept) await manager.upsert(RegistrationRow, set, ['identity']);
      if (gone.length > 0) await manager.delete(RegistrationRow, { identity: In(gone) });
    });
    for (const { identity } of sets) this.forget(identity);
    for (const set of kept) this.remember(set);
  }

  private keysOf({ identity, associated }: RegistrationSet): Set<string> {
    return new Set([identity, ...associated].map((name) => identityKey(name, this.homeDomain)));
  }

  private remember(set: RegistrationSet): void {
    this.byIdentity.set(set.identity, set);
    for (const key of this.keysOf(set)) this.setsByKey.set(key, [...(this.setsByKey.get(key) ?? []), set]);
  }

  private forget(identity: string): void {
    const set = this.byIdentity.get(identity);
    if (!set) return;
    this.byIdentity.delete(identity);
    for (const key of this.keysOf(set)) {
      const rest = this.setsByKey.get(key)?.filter((other) => other !== set) ?? [];
      if (rest.length > 0) this.setsByKey.set(key, rest);
      else this.setsByKey.delete(key);
    }
  }
}
