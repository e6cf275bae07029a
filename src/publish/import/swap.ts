/**
 * Puts the staging table in place, by renaming it or by appending its rows to the existing table.
 * Queries see the whole change at once, when the transaction commits.
 */
import type { ClientBase } from 'pg';
import { identifier, sql } from '../../base/sql.js';
import { ensureSchema, lockExclusively, type WaitOptions } from '../../db/catalog/locks.js';
import { createFootprintIndexes } from '../../db/sky-index.js';
import { listColumns } from '../../model/columns.js';
import { relationOf, type Table } from '../../model/table.js';
import { requireNoParent } from '../tables/parents.js';
import { applyRowSecurity, readRowSecurity } from './row-security.js';
import { columnList } from './staging.js';
import type { Relation } from './target.js';

/** Renames `staging` to `table`. If `replace` is set, the existing table is dropped first. */
export async function swapIn(
  client: ClientBase,
  staging: Relation,
  table: Table,
  replace: boolean,
  waiting: WaitOptions = {},
): Promise<void> {
  const [schema, name] = relationOf(table);
  await ensureSchema(client, schema);
  let rowSecurity: string[] = [];
  if (replace) {
    await lockExclusively(client, [[schema, name]], waiting);
    await requireNoParent(client, [schema, name]);
    rowSecurity = await readRowSecurity(client, [schema, name]);
    await client.query(sql`DROP TABLE ${identifier(schema, name)}`);
  }
  await client.query(sql`
    ALTER TABLE ${identifier(...staging)} SET SCHEMA ${identifier(schema)};
    ALTER TABLE ${identifier(schema, staging[1])} RENAME TO ${identifier(name)}`);
  await applyRowSecurity(client, rowSecurity);
}

/** Moves the rows of `staging` to `table`, which has the same columns. No query has to wait. */
export async function appendTo(client: ClientBase, staging: Relation, table: Table): Promise<void> {
  const [from, to] = [identifier(...staging), identifier(...relationOf(table))];
  const columns = columnList(listColumns(table));
  // A table that an earlier release imported has none.
  await createFootprintIndexes(client, table);
  await client.query(sql`
    INSERT INTO ${to} (${columns}) SELECT ${columns} FROM ${from};
    DROP TABLE ${from};
    ANALYZE ${to}`);
}
