import { setImmediate } from 'node:timers/promises';
import type { EntityManager, EntityTarget, ObjectLiteral } from 'typeorm';

const PAGE_ROWS: number = 2000;

/** A whole table in the order of its primary key. It is read in pages, and calls are served between them. */
export async function rowsOf<Row extends ObjectLiteral>(
  manager: EntityManager,
  table: EntityTarget<Row>,
): Promise<Row[]> {
  const key = manager.dataSource.getMetadata(table).primaryColumns.map((column) => column.propertyName);
  const afterLast = `(${key.map((name) => `item.${name}`).join(', ')}) > (:...last)`;
  const rows: Row[] = [];
  for (;;) {
    const query = manager.createQueryBuilder(table, 'item').limit(PAGE_ROWS);
    for (const name of key) query.addOrderBy(`item.${name}`);
    const last = rows.at(-1);
    if (last) query.where(afterLast, { last: key.map((name): unknown => last[name]) });
    const page = await query.getMany();
    rows.push(...page);
    if (page.length < PAGE_ROWS) return rows;
    await setImmediate();
  }
}
