import { z } from 'zod';
import { settingsSchema, UNKNOWN_SITE } from './schema.js';

export interface SettingsKey {
  /** As in `tas.sip.port`. */
  readonly name: string;
  /** As in `SIDETONE_TAS_SIP_PORT`. */
  readonly variable: string;
  /** The JSON Schema type of what the user writes. */
  readonly type: unknown;
}

export const variableOf = (name: string): string =>
  `SIDETONE_${name.replace(/([a-z\d])([A-Z])/g, '$1_$2').replaceAll('.', '_')}`.toUpperCase();

function keysUnder(prefix: string, schema: z.core.JSONSchema.JSONSchema): SettingsKey[] {
  return Object.entries(schema.properties ?? {}).flatMap(([key, child]) => {
    if (typeof child === 'boolean') return [];
    const name = prefix + key;
    return child.properties ? keysUnder(`${name}.`, child) : [{ name, variable: variableOf(name), type: child.type }];
  });
}

/** Every key that takes a value, read from the schema. */
export function settingsKeys(): SettingsKey[] {
  return keysUnder('', z.toJSONSchema(settingsSchema(UNKNOWN_SITE), { io: 'input', unrepresentable: 'any' }));
}
