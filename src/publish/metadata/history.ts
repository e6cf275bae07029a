/** Remembers earlier descriptions of a table, so that edits survive a refresh or an unpublish. */
import { identifier } from '../../base/sql.js';
import type { Queryable } from '../../db/pool.js';
import { relationOf, type Table } from '../../model/table.js';

export interface History {
  /** As its source last described it. */
  readonly found: Table | null;
  /** As it was when it was unpublished. */
  readonly withdrawn: Table | null;
}

/**
 * A table that Tapwell made is forgotten once it is dropped, since another of that name is not
 * Tapwell's. The edits to a table published in place hold for whatever takes its name.
 */
export async function readHistory(
  client: Queryable,
  relation: readonly [schema: string, name: string],
): Promise<History> {
  const { rows } = await client.query<History>(
    `SELECT found,
       CASE WHEN withdrawn ->> 'origin' = 'publish' OR withdrawn_relation = to_regclass($3)
         THEN withdrawn END AS withdrawn
     FROM tapwell.table_history WHERE db_schema = $1 AND db_name = $2`,
    [...relation, identifier(...relation)],
  );
  return rows[0] ?? { found: null, withdrawn: null };
}

export async function recordFound(client: Queryable, table: Table): Promise<void> {
  await client.query(
    `INSERT INTO tapwell.table_history (db_schema, db_name, found) VALUES ($1, $2, $3)
     ON CONFLICT (db_schema, db_name) DO UPDATE SET found = $3`,
    [...relationOf(table), table],
  );
}

export async function recordWithdrawn(client: Queryable, table: Table): Promise<void> {
  await client.query(
    `INSERT INTO tapwell.table_history (db_schema, db_name, withdrawn, withdrawn_relation)
     VALUES ($1, $2, $3, to_regclass($4))
     ON CONFLICT (db_schema, db_name)
       DO UPDATE SET withdrawn = $3, withdrawn_relation = excluded.withdrawn_relation`,
    [...relationOf(table), table, identifier(...relationOf(table))],
  );
}
