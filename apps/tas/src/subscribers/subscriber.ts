export interface Subscriber {
  /** The primary public user identity. Here and in `aliases`, in normal form. */
  readonly identity: string;
  readonly aliases: readonly string[];
  readonly dataChannel: {
    readonly allowed: boolean;
    readonly standalone: boolean;
  };
}

export const identitiesOf = (subscriber: Subscriber): string[] => [subscriber.identity, ...subscriber.aliases];
