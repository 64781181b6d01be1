import { migrateDatabase } from '@sidetone/platform';
import type { Command } from 'commander';
import { serviceSettings } from './command-settings.js';

export function registerMigrate(program: Command): void {
  program
    .command('migrate')
    .description('bring the schema of the database up to date, and exit')
    .action(async (_options: unknown, command: Command) => {
      const ran = await migrateDatabase(serviceSettings(command));
      process.stdout.write(`${ran.map((name) => `Ran ${name}\n`).join('')}The database is up to date.\n`);
    });
}
