import { openDatabase, type Service } from '@sidetone/platform';
import { checkPackage } from '../packages/application-package.js';
import { examplePackages } from '../packages/examples.js';
import { ApplicationRepository } from './application-repository.js';
import { CreateApplications } from './create-applications.js';
import { ApplicationRow, AudienceRow, PackageRow } from './rows.js';

/** A new repository starts with the bootstrap application and the examples. */
export async function openRepository(service: Service): Promise<ApplicationRepository> {
  const { dataDir, dcsf } = service.settings;
  const entities = [ApplicationRow, PackageRow, AudienceRow];
  const database = await openDatabase({ dataDir, name: 'applications', entities, migrations: [CreateApplications] });
  service.onStop(() => database.close());
  const repository = new ApplicationRepository(database);
  await repository.fillIfNew(
    () => Promise.all(examplePackages().map((zip) => checkPackage(zip, dcsf.packages))),
    service.scheduler.now(),
  );
  return repository;
}
