import { expect, it } from '@jest/globals';
import { TimerQueue } from '@sidetone/timers';
import { LeaseTable } from '../src/index.js';

it('frees what is not renewed, and reports nothing that was deleted or replaced', () => {
  const time = new TimerQueue();
  const expired: string[] = [];
  const table = new LeaseTable<number>(time, 100, (id, value) => expired.push(`${id}=${value}@${time.now()}`));
  for (const id of ['left', 'renewed', 'replaced', 'deleted']) table.set(id, 1);
  time.advanceBy(60);
  expect([table.renew('renewed'), table.renew('unknown'), table.delete('deleted')]).toEqual([true, false, 1]);
  table.set('replaced', 2);
  time.advanceBy(60);
  expect(Object.fromEntries(table.entries())).toEqual({ renewed: 1, replaced: 2 });
  time.advanceBy(60);
  expect(expired).toEqual(['left=1@100', 'renewed=1@160', 'replaced=2@160']);
  expect([table.size, time.size]).toEqual([0, 0]);
});
