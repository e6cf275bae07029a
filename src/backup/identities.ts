/**
 * Maps the oids and column numbers in `tapwell.table_history` to those of the restored database.
 * The catalogue follows renames by them. If they were just made anew, a hidden column
 * that was renamed before the backup would count as a new one after the restore, and be served.
 */
import type pg from 'pg';
import { findRelation } from '../db/relations.js';
import type { SavedIdentity } from './manifest.js';

/** The migration that added the column `identity`. */
const FIRST_SCHEMA_VERSION = 8;

export async function readIdentities(client: pg.ClientBase, schemaVersion: number) {
  if (schemaVersion < FIRST_SCHEMA_VERSION) return [];
  const { rows } = await client.query<SavedIdentity & { oid: number | null }>(`
    SELECT ARRAY[db_schema, db_name] AS history, c.oid,
      CASE WHEN c.oid IS NOT NULL THEN ARRAY[nspname, relname]::text[] END AS relation,
      (SELECT coalesce(jsonb_object_agg(attnum, attname), '{}') FROM pg_attribute
       WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped) AS columns
    FROM tapwell.table_history
    LEFT JOIN pg_class c ON c.oid = (identity ->> 'oid')::oid
    LEFT JOIN pg_namespace n ON n.oid = relnamespace
    WHERE identity ->> 'database' = (SELECT tapwell.database_stamp())
    ORDER BY db_schema, db_name`);
  return rows;
}

/** Points each identity at the relation and columns that have the saved names in this database. */
export async function rebindIdentities(
  client: pg.ClientBase,
  identities: readonly SavedIdentity[],
): Promise<void> {
  for (const { history, relation, columns } of identities) {
    // No column has the number 0, so it stands for one that was dropped.
    await client.query(
      `UPDATE tapwell.table_history SET identity = identity || jsonb_build_object(
         'database', tapwell.database_stamp(), 'oid', c.oid::bigint,
         'columns', (
           SELECT coalesce(jsonb_agg(
             known || jsonb_build_object('number', coalesce(attnum, 0)) ORDER BY place), '[]')
           FROM jsonb_array_elements(identity -> 'columns') WITH ORDINALITY AS list (known, place)
           LEFT JOIN pg_attribute ON attrelid = c.oid AND attname = $4::jsonb ->> (known ->> 'number')))
       FROM (SELECT $3::oid AS oid) AS c
       WHERE db_schema = $1 AND db_name = $2`,
      [...history, relation && (await findRelation(client, relation)), columns],
    );
  }
}
