import { subtle } from 'node:crypto';
import type { Database } from '@sidetone/platform';
import { type EntityManager, Not, type SelectQueryBuilder } from 'typeorm';
import type { ApplicationPackage } from '../packages/application-package.js';
import { completeListing, type Listing } from '../packages/listing.js';
import { ZipArchive } from '../packages/zip-archive.js';
import { type Application, BOOTSTRAP_ID, etagOf } from './application.js';
import { type Cached, ContentCache } from './content-cache.js';
import { readPackage, writePackage } from './package-parts.js';
import { ApplicationRow, AudienceRow } from './rows.js';

export const MAX_APPLICATIONS: number = 1000;
const CACHE_BYTES: number = 256 * 1024 * 1024;
const ROWS_PER_INSERT: number = 1000;

export interface Audience {
  readonly subscriber: string;
  /** Leave out the applications that are for everyone. */
  readonly ownOnly: boolean;
}

export interface Amendment extends Partial<Listing> {
  /** Null means everyone. */
  readonly subscribers?: readonly string[] | null;
}

export type Upload = 'created' | 'replaced' | 'full';

function applicationOf({ declared, overrides, ...row }: ApplicationRow): Application {
  return { ...row, etag: etagOf(row), listing: completeListing(row.appId, { ...declared, ...overrides }) };
}

/** Only content is cached, and by its etag, so processes that share the database never disagree. */
export class ApplicationRepository {
  private readonly cache: ContentCache = new ContentCache(CACHE_BYTES);

  constructor(private readonly database: Database) {}

  /** The bootstrap application cannot be deleted, so its absence marks a repository that was never filled. */
  async fillIfNew(packages: () => Promise<ApplicationPackage[]>, now: number): Promise<void> {
    if (await this.find(BOOTSTRAP_ID)) return;
    const all = await packages();
    await this.database.transaction(async (manager) => {
      for (const one of all) await write(manager, one, now);
    });
  }

  /** Without `subscribers`, a new application is for everyone, and a replaced one keeps its audience. */
  upload(upload: ApplicationPackage, now: number, subscribers?: readonly string[]): Promise<Upload> {
    return this.database.transaction(async (manager) => {
      const result = await write(manager, upload, now);
      if (result !== 'full' && upload.appId && subscribers) await setAudience(manager, upload.appId, subscribers);
      return result;
    });
  }

  amend(appId: string, { subscribers, ...listing }: Amendment): Promise<void> {
    return this.database.transaction(async (manager) => {
      const row = await manager.findOneBy(ApplicationRow, { appId });
      if (!row) return;
      await manager.update(ApplicationRow, { appId }, { overrides: { ...row.overrides, ...listing } });
      if (subscribers !== undefined) await setAudience(manager, appId, subscribers);
    });
  }

  async delete(appId: string): Promise<void> {
    await this.database.run((manager) => manager.delete(ApplicationRow, { appId }));
  }

  async find(appId: string): Promise<Application | undefined> {
    const row = await this.database.run((manager) => manager.findOneBy(ApplicationRow, { appId }));
    return row ? applicationOf(row) : undefined;
  }

  async all(): Promise<Application[]> {
    const options = { where: { appId: Not(BOOTSTRAP_ID) }, order: { appId: 'ASC' as const } };
    return (await this.database.run((manager) => manager.find(ApplicationRow, options))).map(applicationOf);
  }

  async subscribersOf(appId: string): Promise<string[]> {
    const options = { where: { appId }, order: { subscriber: 'ASC' as const } };
    return (await this.database.run((manager) => manager.find(AudienceRow, options))).map((row) => row.subscriber);
  }

  offered(
    audience: Audience,
    offset: number = 0,
    limit: number = MAX_APPLICATIONS,
  ): Promise<{ applications: Application[]; total: number }> {
    return this.database.run(async (manager) => {
      const total = await offeredTo(manager, audience).getCount();
      if (limit === 0) return { applications: [], total };
      const rows = await offeredTo(manager, audience).orderBy('app.appId').offset(offset).limit(limit).getMany();
      return { applications: rows.map(applicationOf), total };
    });
  }

  async offeredOne(audience: Audience, appId: string): Promise<Application | undefined> {
    const row = await this.database.run((manager) =>
      offeredTo(manager, audience).andWhere('app.appId = :appId', { appId }).getOne(),
    );
    return row ? applicationOf(row) : undefined;
  }

  /** If an upload came in between, this is the newer package, with its own etag. */
  packageOf({ appId, etag }: Application): Promise<Cached | undefined> {
    return this.cache.get(`${appId} ${etag}`, () =>
      this.database.transaction(async (manager) => {
        const row = await manager.findOneBy(ApplicationRow, { appId });
        return row ? { etag: etagOf(row), content: await readPackage(manager, appId, row.size) } : undefined;
      }),
    );
  }

  async fileOf(application: Application, path: string): Promise<Buffer | undefined> {
    const file = await this.cache.get(`${application.appId} ${application.etag}/${path}`, async () => {
      const stored = await this.packageOf(application);
      if (!stored) return undefined;
      // It met the limits when it was uploaded.
      const archive = await ZipArchive.open(stored.content, { maxEntries: Infinity, maxExpandedBytes: Infinity });
      const content = await archive.read(path);
      return content && { etag: stored.etag, content };
    });
    return file?.content;
  }
}

function offeredTo(manager: EntityManager, { subscriber, ownOnly }: Audience): SelectQueryBuilder<ApplicationRow> {
  const listed = 'listed.subscriber IS NOT NULL';
  return manager
    .createQueryBuilder(ApplicationRow, 'app')
    .leftJoin(AudienceRow, 'listed', 'listed.appId = app.appId AND listed.subscriber = :subscriber', { subscriber })
    .where('app.appId != :bootstrap', { bootstrap: BOOTSTRAP_ID })
    .andWhere(ownOnly ? listed : `(NOT app.restricted OR ${listed})`);
}

async function write(manager: EntityManager, upload: ApplicationPackage, now: number): Promise<Upload> {
  const { appId = BOOTSTRAP_ID, version, listing: declared, content } = upload;
  const sha256 = Buffer.from(await subtle.digest('SHA-256', content as Buffer<ArrayBuffer>)).toString('hex');
  const old = await manager.findOneBy(ApplicationRow, { appId });
  if (old?.sha256 === sha256) return 'replaced';
  if (!old && (await manager.countBy(ApplicationRow, { appId: Not(BOOTSTRAP_ID) })) >= MAX_APPLICATIONS) return 'full';
  const row = {
    appId,
    version,
    size: content.length,
    sha256,
    // The etag must rise even if the clock has not.
    uploadedAt: Math.max(Math.floor(now), (old?.uploadedAt ?? 0) + 1),
    declared,
    overrides: old?.overrides ?? {},
    restricted: old?.restricted ?? false,
  };
  await manager.upsert(ApplicationRow, row, ['appId']);
  await writePackage(manager, appId, content);
  return old ? 'replaced' : 'created';
}

async function setAudience(
  manager: EntityManager,
  appId: string,
  subscribers: readonly string[] | null,
): Promise<void> {
  await manager.update(ApplicationRow, { appId }, { restricted: subscribers !== null });
  await manager.delete(AudienceRow, { appId });
  const rows = [...new Set(subscribers)].map((subscriber) => ({ appId, subscriber }));
  while (rows.length > 0) await manager.insert(AudienceRow, rows.splice(0, ROWS_PER_INSERT));
}
