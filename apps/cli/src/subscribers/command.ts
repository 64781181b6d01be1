import type { Command } from 'commander';
import { commandSettings } from '../command-settings.js';

export function registerSubscribers(program: Command): void {
  program
    .command('subscribers')
    .description('provision subscribers in the running TAS')
    .command('import')
    .description('create or replace the subscribers of a file: all of them, or none')
    .argument('<file>', 'CSV or JSON; "-" reads standard input')
    .action(async (file: string, _options: unknown, command: Command) => {
      const { importSubscribers } = await import('./import-subscribers.js');
      const { created, replaced, warnings } = await importSubscribers(commandSettings(command), file);
      for (const warning of warnings) process.stderr.write(`sidetone: warning: ${warning}\n`);
      const total = created + replaced;
      process.stdout.write(
        `Imported ${total} subscriber${total === 1 ? '' : 's'}: ${created} new, ${replaced} replaced.\n`,
      );
    });
}
