import { setImmediate as turn } from 'node:timers/promises';
import { EventRecord } from '@sidetone/contracts';
import { network } from './network/index.js';

it('recovers a call that has outlasted the shortest retention, in a partition where nothing else happens', async () => {
  const { alice, bob, tas, stored, clock, wait } = network().connect();
  for (let minute = 0; minute < 150; minute++) {
    wait(60);
    await turn();
    if (minute % 25 === 24) tas.restart();
  }
  const from = stored.findIndex((bytes) => EventRecord.decode(bytes).time > clock.now() - 3_600_000);
  tas.restart({ from: from < 0 ? stored.length : from });
  alice.sends('BYE');
  expect(bob.ladder.at(-1)).toBe('BYE');
});
