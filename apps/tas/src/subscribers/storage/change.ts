import type { RegistrationSet } from '../registration/bindings.js';
import type { Subscriber } from '../subscriber.js';

/** What one transaction did. */
export interface SubscriberChange {
  /** Created or replaced. */
  readonly subscribers?: readonly Subscriber[];
  /** The primary identity of a subscriber. */
  readonly deleted?: string;
  /** A set without bindings was removed. */
  readonly registrations?: readonly RegistrationSet[];
}
