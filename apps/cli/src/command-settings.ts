import { loadSettings, type Settings } from '@sidetone/platform';
import type { Command } from 'commander';
import { readRunFile, tokenFile } from './run-folder.js';

export interface SettingsOptions {
  readonly data?: string;
  readonly portOffset?: string;
  readonly config?: string;
}

/** Options of the program, which every command therefore takes without declaring them. */
export function addSettingsOptions(program: Command): Command {
  return program
    .option('--data <dir>', 'the data folder (default: ./data)')
    .option('--port-offset <n>', 'add this to every port (default: 0)')
    .option('--config <file>', 'the YAML settings file');
}

/** What the file, the environment and the options say. */
export function serviceSettings(command: Command): Settings {
  const { data, portOffset, config } = command.optsWithGlobals<SettingsOptions>();
  return loadSettings({ file: config, overrides: { dataDir: data, portOffset } });
}

/** The settings of a command that talks to running services: without a token, it takes the one that `up` made. */
export function commandSettings(command: Command): Settings {
  const settings = serviceSettings(command);
  return { ...settings, adminToken: settings.adminToken ?? readRunFile(tokenFile(settings.dataDir)) };
}
