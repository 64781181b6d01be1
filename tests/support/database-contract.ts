// What both databases must do. Each test reads back after a restart, so that it judges the tables and not the cache.
import { randomBytes } from 'node:crypto';
import { beforeEach, expect, it } from '@jest/globals';
import { loadSettings, migrateDatabase, openDatabase, Service } from '@sidetone/platform';
import { packageOf } from '../../apps/dcsf/test/zips.js';
import { ALICE, at, BOB, CHESS, EXAMPLES, NUMBER, pods } from './database-pods.js';

interface Place {
  readonly dataDir?: string;
  readonly database?: object;
}

/** `newPlace` gives the settings of an empty database. */
export function databaseContract(newPlace: () => Place | Promise<Place>): void {
  const { tas, dcsf } = pods();
  let place: Place;
  beforeEach(async () => void (place = await newPlace()));

  it('refuses an outdated schema when told not to migrate, and migrates once', async () => {
    const strict = { ...place, database: { ...place.database, migrate: false } };
    await expect(tas(strict)).rejects.toThrow(/lacks CreateSubscribers.*Run "sidetone migrate"/);
    const settings = loadSettings({ env: {}, overrides: strict });
    expect((await migrateDatabase(settings)).join()).toMatch(/CreateSubscribers.*CreateApplications/);
    expect(await migrateDatabase(settings)).toEqual([]);
    expect((await (await tas(strict)).api('PUT', at(ALICE))).status).toBe(201);
    expect(await (await dcsf(strict)).listed()).toEqual(EXAMPLES);
  });

  it('undoes a write that fails, and keeps one that was asked for meanwhile', async () => {
    const service = new Service('tas', loadSettings({ env: {}, overrides: place }));
    const database = await openDatabase(service, 'subscribers', []);
    const applied: string[] = [];
    const feed = await database.replicate({ load: () => Promise.resolve(), apply: (name) => applied.push(name) });
    const write = (name: string, next: string) =>
      feed.write(async (manager) => {
        await manager.query(`INSERT INTO subscribers VALUES ('${name}', true, true)`);
        await manager.query(next);
        return { result: name, change: name };
      });
    const outcomes = await Promise.allSettled([write('undone', 'SELECT planted'), write('kept', 'SELECT 1')]);
    const rows = await database.read((manager) => manager.query('SELECT identity FROM subscribers'));
    await service.stop();
    expect(outcomes).toMatchObject([{ reason: { message: expect.stringContaining('planted') } }, { value: 'kept' }]);
    expect([rows, applied]).toEqual([[{ identity: 'kept' }], ['kept']]);
  });

  it('keeps subscribers, with each alias in one pair of hands', async () => {
    const first = await tas(place);
    const bob = { identity: BOB, aliases: ['tel:+9', NUMBER], dataChannel: { allowed: true, standalone: true } };
    const answers = [
      await first.api('PUT', at(ALICE), { aliases: [NUMBER] }),
      await first.api('PUT', at(BOB), bob),
      await first.api('PUT', 'subscribers', { subscribers: [bob, { identity: ALICE, aliases: ['tel:+7'] }] }),
      await first.api('DELETE', at('tel:+7')),
      await first.api('DELETE', at(ALICE)),
    ];
    expect(answers.map(({ status }) => status)).toEqual([201, 409, 200, 409, 204]);
    await first.service.stop();
    const second = await tas(place);
    expect((await second.api('GET', 'subscribers')).body).toEqual({ subscribers: [bob] });
    expect((await second.api('PUT', at('sip:nul%00@ims.example.org'), { aliases: ['tel:+7'] })).status).toBe(201);
  });

  it('reads back more than a page of subscribers, and lists them in order of character code', async () => {
    const identities = Array.from({ length: 2100 }, (_, n) => `sip:${'aZ_.'[n % 4]}${n}@ims.example.org`);
    const first = await tas(place);
    const subscribers = identities.map((identity, n) => ({ identity, aliases: [`tel:+${n}`] }));
    await first.api('PUT', 'subscribers', { subscribers });
    await first.service.stop();
    const second = await tas(place);
    const listed = [];
    for (let after = ''; after !== undefined;) {
      const { body } = await second.api('GET', `subscribers?limit=400&after=${encodeURIComponent(after)}`);
      listed.push(...body.subscribers);
      after = body.next;
    }
    expect(listed).toMatchObject(subscribers.toSorted((a, b) => (a.identity < b.identity ? -1 : 1)));
  });

  it('merges a burst of registrations in order, and removes what has lapsed', async () => {
    const first = await tas(place);
    await first.api('PUT', at(ALICE), { aliases: [NUMBER] });
    const users = Array.from({ length: 300 }, (_, n) => `sip:u${n}@ims.example.org`);
    const responses = await Promise.all([
      first.register(ALICE, '192.0.2.1'),
      first.register(ALICE, '192.0.2.2'),
      first.register(NUMBER, '192.0.2.1', 0),
      first.register(BOB, '192.0.2.3', 60),
      ...users.map((user) => first.register(user, '192.0.2.4')),
    ]);
    expect(new Set(responses.map(({ status }) => status))).toEqual(new Set([200]));
    await first.registrations.removeLapsed(Date.now() + 61_000);
    await first.service.stop();
    const second = await tas(place);
    expect([second.contacts(ALICE), second.contacts(BOB)]).toEqual([['sip:192.0.2.2'], []]);
    expect(users.filter((user) => !second.profile(user).registered)).toEqual([]);
  });

  it('runs afterWrite between the commit and the answer, and answers even if it fails', async () => {
    const seen = [];
    const pod = await tas(place, {
      async afterWrite() {
        await new Promise((resolve) => setTimeout(resolve, 20));
        seen.push([pod.profile(ALICE).known, pod.profile(ALICE).registered]);
        throw new Error('planted');
      },
    });
    expect([(await pod.api('PUT', at(ALICE))).status, seen.length]).toEqual([201, 1]);
    expect([(await pod.register(ALICE, '192.0.2.1')).status, seen.length]).toEqual([200, 2]);
    expect(seen.map(String)).toEqual(['true,false', 'true,true']);
  });

  it('keeps packages, audiences and amendments, and seeds the examples only once', async () => {
    const first = await dcsf(place);
    const zip = packageOf({ version: '2.0' }, { 'board.bin': randomBytes(1_200_000) });
    const answers = [
      await first.api('POST', `applications?subscriber=${BOB}`, packageOf()),
      await first.api('PATCH', `applications/${CHESS}`, { appName: 'Échecs ♞\0' }),
      await first.api('POST', 'applications', zip),
      await first.api('DELETE', `applications/${EXAMPLES[0]}`),
      await first.api('POST', 'applications', packageOf({ version: '\0' })),
      await first.api('PATCH', `applications/${CHESS}`, { subscribers: ['sip:a\0@ims.example.org'] }),
    ];
    expect(answers.map(({ status }) => status)).toEqual([201, 200, 200, 204, 400, 400]);
    const { body: before } = await first.api('GET', 'applications');
    expect(before.applications[0]).toMatchObject({ version: '2.0', appName: 'Échecs ♞\0', subscribers: [BOB] });
    await first.service.stop();
    const second = await dcsf(place);
    expect((await second.api('GET', 'applications')).body).toEqual(before);
    expect([await second.listed(), await second.listed(BOB)]).toEqual([
      EXAMPLES.slice(1),
      [CHESS, ...EXAMPLES.slice(1)],
    ]);
    expect((await second.get('/applications', `appid=${CHESS}`, BOB)).body.equals(zip)).toBe(true);
  });
}
