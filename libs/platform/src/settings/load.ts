import type { z } from 'zod';
import { keyPath } from '../key-path.js';
import { UserError } from '../user-error.js';
import type { Site } from './fields.js';
import { settingsKeys, type SettingsKey } from './keys.js';
import { settingsSchema, siteOf, UNKNOWN_SITE, type Settings } from './schema.js';
import { environmentSources, fileSource, isTree, nearMiss } from './sources.js';
import type { Environment, Source, Tree } from './sources.js';

export interface SettingsInput {
  /** The YAML file. `SIDETONE_CONFIG` names it otherwise. */
  readonly file?: string;
  /** `process.env` by default. */
  readonly env?: Environment;
  /** Shaped like the file, and stronger than it and the environment. */
  readonly overrides?: Tree;
}

function merge(under: unknown, over: unknown): unknown {
  if (over === undefined) return under;
  if (!isTree(over)) return over;
  const base = isTree(under) ? under : {};
  const merged = Object.entries(over).map(([key, value]): [string, unknown] => [key, merge(base[key], value)]);
  return { ...base, ...Object.fromEntries(merged) };
}

const valueAt = (tree: unknown, path: readonly PropertyKey[]): unknown =>
  path.reduce((node, key) => {
    // A list of one may be written bare.
    if (typeof node === 'string' && key === 0) return node;
    return typeof node === 'object' && node ? (Reflect.get(node, key) as unknown) : undefined;
  }, tree);

function fixForUnknown(parent: readonly PropertyKey[], key: string, keys: readonly SettingsKey[]): string {
  const prefix = parent.length ? `${keyPath(parent)}.` : '';
  const below = keys.filter(({ name }) => name.startsWith(prefix)).map(({ name }) => name.slice(prefix.length));
  const known = [...new Set(below.map((name) => name.replace(/\..*/, '')))];
  const meant = nearMiss(key, known);
  if (meant) return `Did you mean ${prefix}${meant}?`;
  return known.length ? `The keys here are ${known.join(', ')}.` : 'Remove it.';
}

function describe(issue: z.core.$ZodIssue, sources: readonly Source[], keys: readonly SettingsKey[]): string[] {
  const line = (path: readonly PropertyKey[], fault: (value: unknown) => string): string => {
    const source = sources.findLast(({ values }) => valueAt(values, path) !== undefined);
    return `  ${keyPath(path)}${source ? ` (from ${source.origin})` : ''}: ${fault(valueAt(source?.values, path))}`;
  };
  if (issue.code === 'unrecognized_keys') {
    return issue.keys.map((key) =>
      line([...issue.path, key], () => `is not a setting. ${fixForUnknown(issue.path, key, keys)}`),
    );
  }
  const secret = /token|password|secret|^database(\.url)?$/i.test(keyPath(issue.path));
  const quotable = (value: unknown): boolean => !secret && value !== undefined && typeof value !== 'object';
  return [line(issue.path, (value) => issue.message + (quotable(value) ? `; found ${JSON.stringify(value)}` : ''))];
}

/** Reads and checks the settings. Throws a `UserError` that lists every wrong key with its fix. */
export function loadSettings({ file, env = process.env, overrides = {} }: SettingsInput = {}): Settings {
  const keys = settingsKeys();
  const path = file ?? env['SIDETONE_CONFIG'];
  const sources = [
    ...(path ? [fileSource(path)] : []),
    ...environmentSources(env, keys),
    { origin: 'the command line', values: overrides },
  ];
  const values = sources.reduce<unknown>((under, source) => merge(under, source.values), {});
  const read = (site: Site): Settings => {
    const result = settingsSchema(site).safeParse(values);
    if (result.success) return result.data;
    const faults = new Set(result.error.issues.flatMap((issue) => describe(issue, sources, keys)));
    throw new UserError(['The settings are not valid:', ...faults].join('\n'));
  };
  return read(siteOf(read(UNKNOWN_SITE)));
}
