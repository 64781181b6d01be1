import { type Database, DatabaseUnavailable, type Logger } from '@sidetone/platform';
import { ZipArchive } from '../packages/zip-archive.js';
import { type Application, BOOTSTRAP_ID, etagOf } from './application.js';
import type { Catalogue } from './catalogue.js';
import { type Cached, ContentCache } from './content-cache.js';
import { readPackage } from './package-parts.js';
import { ApplicationRow } from './rows.js';

const PACKAGE_CACHE_BYTES: number = 256 * 1024 * 1024;
const FILE_CACHE_BYTES: number = 64 * 1024 * 1024;

const keyOf = ({ appId, etag }: Application): string => `${appId} ${etag}`;

/** The content of packages. Unpacked files have a cache of their own, so that they push out no package. */
export class PackageStore {
  private readonly packages: ContentCache = new ContentCache(PACKAGE_CACHE_BYTES);
  private readonly files: ContentCache = new ContentCache(FILE_CACHE_BYTES);

  constructor(
    private readonly database: Database,
    private readonly catalogue: Catalogue,
    private readonly logger: Logger,
  ) {}

  /** If an upload came in between, this is the newer package, with its own etag. */
  packageOf(application: Application): Promise<Cached | undefined> {
    const { appId } = application;
    return this.packages.get(keyOf(application), () =>
      this.database.read(async (manager) => {
        const row = await manager.findOneBy(ApplicationRow, { appId });
        return row ? { etag: etagOf(row), content: await readPackage(manager, appId, row.size) } : undefined;
      }),
    );
  }

  async fileOf(application: Application, path: string): Promise<Buffer | undefined> {
    const file = await this.files.get(`${keyOf(application)}/${path}`, async () => {
      const stored = await this.packageOf(application);
      if (!stored) return undefined;
      // It met the limits when it was uploaded.
      const archive = await ZipArchive.open(stored.content, { maxEntries: Infinity, maxExpandedBytes: Infinity });
      const content = await archive.read(path);
      return content && { etag: stored.etag, content };
    });
    return file?.content;
  }

  /** Caches the packages that fit, the bootstrap application and then the smallest first. It never rejects. */
  async fillAhead(): Promise<void> {
    const others = this.catalogue.all().sort((a, b) => a.size - b.size);
    const wanted = [this.catalogue.find(BOOTSTRAP_ID) ?? [], others].flat();
    this.packages.keepOnly(new Set(wanted.map(keyOf)));
    try {
      for (const application of wanted) {
        if (this.packages.lacksAndFits(keyOf(application), application.size)) await this.packageOf(application);
      }
    } catch (err) {
      if (!(err instanceof DatabaseUnavailable)) this.logger.error({ err }, 'a package could not be read');
    }
  }
}
