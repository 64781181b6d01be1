// What users do with calls, one at a time and in numbers.
import { setTimeout as sleep } from 'node:timers/promises';
import { opposite, SIDES, type Call } from './call.js';
import type { Load } from './load.js';

export type Plan = (call: Call, index: number) => Promise<unknown>;

const RING = 700;
const TALK = 700;
/** Of the calls that `each` works on. It keeps the rate at what the machine can do. */
const AT_ONCE = 40;

export const voice = (call: Call): Promise<void> => call.dial(false).then(() => call.answer());
export const withChannels = (call: Call): Promise<void> => call.dial(true).then(() => call.answer());

/** The side that holds, and the side that hangs up, go through all four pairs. */
export const holdResumeAndEnd: Plan = async (call, index) => {
  const side = SIDES[index % 2]!;
  await call.hold(side);
  await call.resume(side);
  await call.hangUp(index % 4 < 2 ? side : opposite(side));
};

/** Every other one has data channels. */
export const briefCall: Plan = async (call, index) => {
  await call.dial(index % 2 === 0);
  await sleep(RING);
  await call.answer();
  await sleep(TALK);
  await call.hangUp(SIDES[Math.floor(index / 2) % 2]!);
};

export const cancelledCall: Plan = async (call, index) => {
  await call.dial(index % 2 === 0);
  await sleep(RING);
  await call.cancel();
};

export async function each(calls: readonly Call[], plan: Plan): Promise<void> {
  const queue = calls.entries();
  const work = async () => {
    for (const [index, call] of queue) await plan(call, index);
  };
  await Promise.all(Array.from({ length: AT_ONCE }, work));
}

/** Calls of these users, each in turn. */
export async function place(load: Load, count: number, users: readonly string[], plan: Plan): Promise<Call[]> {
  const calls = Array.from({ length: count }, (_, index) => load.call(users[index % users.length]!));
  await each(calls, plan);
  return calls;
}

export interface Stream {
  /** Starts no more, and gives the calls once their plans are through. */
  stop(): Promise<Call[]>;
}

/** New calls at a steady rate, whatever becomes of the earlier ones. */
export function stream(load: Load, perSecond: number, users: readonly string[], plan: Plan): Stream {
  const calls: Call[] = [];
  const errors: unknown[] = [];
  const plans: Promise<unknown>[] = [];
  const timer = setInterval(() => {
    if (load.closed) return clearInterval(timer);
    const call = load.call(users[calls.length % users.length]!);
    plans.push(plan(call, calls.push(call) - 1).catch((error: unknown) => errors.push(error)));
  }, 1000 / perSecond);
  return {
    async stop() {
      clearInterval(timer);
      await Promise.all(plans);
      if (errors.length > 0) throw new Error(`${errors.length} of ${calls.length} calls stuck`, { cause: errors[0] });
      return calls;
    },
  };
}

/** Throws, with their ladders, if there are calls with another outcome, or none at all. */
export function expectOutcome(calls: readonly Call[], wanted: RegExp): void {
  const others = calls.filter(({ outcome }) => !wanted.test(outcome));
  if (calls.length > 0 && others.length === 0) return;
  const ladders = others.slice(0, 3).map(({ ladder }) => ladder);
  throw new Error([`${others.length} of ${calls.length} calls are not ${wanted}`, ...ladders].join('\n\n'));
}
