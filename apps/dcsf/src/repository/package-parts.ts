// A package is stored in parts, and DC1 is served between them: in one piece, a large one would hold up every call.
import { setImmediate } from 'node:timers/promises';
import type { EntityManager } from 'typeorm';
import { PackageRow } from './rows.js';

const PART_BYTES: number = 512 * 1024;

export async function writePackage(manager: EntityManager, appId: string, content: Buffer): Promise<void> {
  await manager.delete(PackageRow, { appId });
  for (let part = 0; part * PART_BYTES < content.length; part++) {
    await setImmediate();
    const base64 = content.toString('base64', part * PART_BYTES, (part + 1) * PART_BYTES);
    await manager.insert(PackageRow, { appId, part, base64 });
  }
}

export async function readPackage(manager: EntityManager, appId: string, size: number): Promise<Buffer> {
  const content = Buffer.alloc(size);
  for (let part = 0, filled = 0; filled < size; part++) {
    await setImmediate();
    const { base64 } = await manager.findOneByOrFail(PackageRow, { appId, part });
    filled += content.write(base64, filled, 'base64');
  }
  return content;
}
