/** Refuses to drop a table whose rows also belong to a parent table. */
import { TapwellError } from '../../base/errors.js';
import { identifier } from '../../base/sql.js';
import type { Queryable } from '../../db/pool.js';
import type { RelationName } from '../../db/relations.js';

/**
 * PostgreSQL drops a partition or a child table without complaint, unlike one that a view reads.
 * The operator's parent table would then be served without those rows.
 */
export async function requireNoParent(client: Queryable, relation: RelationName): Promise<void> {
  const table = identifier(...relation);
  const { rows } = await client.query<{ name: RelationName; partitioned: boolean }>(
    `SELECT ARRAY[nspname, relname]::text[] AS name, relkind = 'p' AS partitioned
     FROM pg_inherits JOIN pg_class c ON c.oid = inhparent JOIN pg_namespace n ON n.oid = relnamespace
     WHERE inhrelid = to_regclass($1)`,
    [table],
  );
  if (rows[0] === undefined) return;
  const parent = identifier(...rows[0].name);
  const detach = rows[0].partitioned
    ? `ALTER TABLE ${parent} DETACH PARTITION ${table};`
    : `ALTER TABLE ${table} NO INHERIT ${parent};`;
  throw new TapwellError('conflict', `${table} is part of ${parent}, which would lose its rows.`, {
    hint: `Nothing was changed. To separate the two, run: ${detach}`,
  });
}
