import { describe, expect, it } from '@jest/globals';
import { StaleEpochError, type OwnedPartition } from '../src/index.js';
import { readAll, record } from './contract.js';
import type { LogUnderTest, Place } from './log-under-test.js';

export const forEver = new AbortController().signal;

export const historyOf = async (owned: OwnedPartition) => (await Array.fromAsync(owned.history())).flat();

export const keysIn = async (owned: OwnedPartition) => (await historyOf(owned)).map(({ record }) => record.callKey);

export async function publish(owned: OwnedPartition, ...callKeys: string[]) {
  for (const callKey of callKeys) owned.append(record(callKey));
  await owned.publish();
}

/** Starts a TAS that is alone, and takes the partition of the user in `record`. */
export async function takeOver(subject: LogUnderTest, place?: Place) {
  const pod = await subject.join('a:1', place);
  const partition = pod.partitions.partitionOf(record('').servedUser);
  const { epoch } = (await pod.assigned()).owners[partition]!;
  return { ...pod, partition, epoch, owned: await pod.partitions.take(partition, epoch, forEver) };
}

/** What every adapter must do for the TAS. */
export function partitionsContract(name: string, create: () => LogUnderTest) {
  describe(`partitions on ${name}`, () => {
    it('gives a lone member everything, and leaves it that when it drains', async () => {
      const { partitions, membership, assigned, service, heard } = await create().join('a:1');
      const first = await assigned();
      expect(first).toEqual({
        members: ['a:1'],
        owners: Array(partitions.count).fill({ address: 'a:1', epoch: expect.any(Number) }),
      });
      expect(membership.confirmedUntil).toBeGreaterThan(service.scheduler.now());
      membership.drain();
      await publish(await partitions.take(0, first.owners[0]!.epoch, forEver), 'a');
      expect(heard).toEqual(heard.map(() => first));
    });

    it("hands the next owner its predecessors' records, in order and stamped, and not its own", async () => {
      const subject = create();
      const first = await takeOver(subject);
      expect(await keysIn(first.owned)).toEqual([]);
      const keys = Array.from({ length: 150 }, (_, n) => String(n));
      for (const key of keys) await publish(first.owned, key);
      await first.service.stop();
      const second = await takeOver(subject);
      await publish(second.owned, 'own');
      const history = await historyOf(second.owned);
      expect(second.epoch).toBeGreaterThan(first.epoch);
      expect(history.map(({ record }) => record)).toEqual(keys.map((key) => record(key, { epoch: first.epoch })));
      const places = [...history.map(({ place }) => place), second.owned.place];
      expect(places).toEqual(places.toSorted((a, b) => a - b));
      expect((await readAll(await subject.read())).records.map(({ callKey }) => callKey)).toEqual([...keys, 'own']);
    });

    it("starts at the checkpoint, be it the owner's place or one from history", async () => {
      const subject = create();
      const checkpointAndRestart = async (owner: Awaited<ReturnType<typeof takeOver>>, place: number) => {
        owner.owned.checkpoint(place);
        await owner.owned.publish();
        await owner.service.stop();
        return takeOver(subject);
      };
      const first = await takeOver(subject);
      await publish(first.owned, 'old');
      await publish(first.owned, 'either');
      const { place } = first.owned;
      await publish(first.owned, 'a');
      await publish(first.owned, 'b');
      const second = await checkpointAndRestart(first, place);
      expect((await keysIn(second.owned)).filter((key) => key !== 'either')).toEqual(['a', 'b']);
      const third = await checkpointAndRestart(second, (await historyOf(second.owned)).at(-1)!.place);
      expect(await keysIn(third.owned)).toEqual(['b']);
    });

    it('refuses a stale epoch, and a take that is no longer wanted', async () => {
      const subject = create();
      const first = await takeOver(subject);
      await first.service.stop();
      const { partitions, partition, epoch } = await takeOver(subject);
      await expect(partitions.take(partition, first.epoch, forEver)).rejects.toThrow(StaleEpochError);
      await expect(partitions.take(partition, epoch, AbortSignal.abort('unwanted'))).rejects.toBe('unwanted');
    });
  });
}
