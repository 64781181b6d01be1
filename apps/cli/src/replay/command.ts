import { UserError } from '@sidetone/platform';
import { Option, type Command } from 'commander';
import { serviceSettings } from '../command-settings.js';
import type { ReplayOptions } from './replay.js';

export function registerReplay(program: Command): void {
  program
    .command('replay')
    .description('show a recorded call as a ladder, with the reason for each decision')
    .argument('[call-id]', 'the SIP Call-ID of any leg, or the icid-value; without it, the latest calls are listed')
    .addOption(
      new Option('--format <format>', 'what to write').choices(['text', 'json', 'mermaid', 'pcap']).default('text'),
    )
    .option('--verify', 'decide the call again, and exit with 1 if anything differs')
    .action(async (callId: string | undefined, options: ReplayOptions, command: Command) => {
      const { printRecentCalls, printReplay } = await import('./replay.js');
      const settings = serviceSettings(command);
      if (callId !== undefined) await printReplay(settings, callId, options);
      else if (options.verify || options.format !== 'text')
        throw new UserError('--verify and --format need a Call-ID.');
      else await printRecentCalls(settings);
    });
}
