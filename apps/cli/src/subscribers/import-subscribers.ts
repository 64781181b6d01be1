import { createReadStream } from 'node:fs';
import { codeOf, messageOf, type Settings, UserError } from '@sidetone/platform';
import type { FileEntry } from './file-content.js';
import { ImportError } from './import-error.js';
import { type BulkResult, type InvalidParam, provisionAll, ProvisioningRefusal } from './provisioning-client.js';
import { readSubscriberFile } from './subscriber-file.js';

const MAX_FILE_BYTES: number = 64 * 1024 * 1024;

export interface ImportResult extends BulkResult {
  readonly warnings: readonly string[];
}

/** A stream, so that a pipe works too and the limit holds for it. */
async function contentOf(file: string): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of (file === '-' ? process.stdin : createReadStream(file)) as AsyncIterable<Buffer>) {
      chunks.push(chunk);
      if ((size += chunk.length) > MAX_FILE_BYTES) throw new Error('it is larger than 64 MiB; split it');
    }
  } catch (error) {
    const known: Record<string, string> = { ENOENT: 'there is no such file', EISDIR: 'it is a folder' };
    throw new ImportError([known[codeOf(error) ?? ''] ?? messageOf(error)]);
  }
  return Buffer.concat(chunks);
}

/** Turns `subscribers[3].aliases` into `row 5: aliases`. */
function located({ param, reason }: InvalidParam, entries: readonly FileEntry[]): string {
  const [, index, field] = /^subscribers\[(\d+)\]\.?(.*)$/.exec(param) ?? [];
  return [entries[Number(index)]?.place ?? param, field, reason].filter(Boolean).join(': ');
}

/** Imports the whole file or nothing of it. */
export async function importSubscribers(settings: Settings, file: string): Promise<ImportResult> {
  try {
    const { entries, warnings } = readSubscriberFile(await contentOf(file));
    const result = await provisionAll(
      settings,
      entries.map((entry) => entry.subscriber),
    ).catch((error: unknown) => {
      if (!(error instanceof ProvisioningRefusal)) throw error;
      const faults = error.invalidParams.map((fault) => located(fault, entries));
      throw new ImportError(faults.length > 0 ? faults : [error.message]);
    });
    return { ...result, warnings };
  } catch (error) {
    if (!(error instanceof ImportError)) throw error;
    throw new UserError(`Nothing was imported from ${file}:\n${error.message.replace(/^/gm, '  ')}`);
  }
}
