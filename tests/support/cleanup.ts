import { afterEach } from '@jest/globals';

/** Call it at the top of a test file. What is pushed on the list runs after each test, the last pushed first. */
export function cleanups(): (() => unknown)[] {
  const actions: (() => unknown)[] = [];
  afterEach(async () => {
    for (const action of actions.splice(0).reverse()) await action();
  });
  return actions;
}
