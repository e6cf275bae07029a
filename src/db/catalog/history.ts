/**
 * Stores what Tapwell remembers of a table beside its catalogue entry, so that the operator's edits
 * and withdrawals survive a refresh, a replacement or a rename. Only the catalogue's writer and the
 * set-up change it.
 */
import type { ListedColumn } from '../../model/columns.js';
import { type Column, relationOf, type Table } from '../../model/table.js';
import { deleteCoverage } from '../coverage/store.js';
import { toJsonb } from '../jsonb.js';
import type { Queryable } from '../pool.js';
import { findRelation, readAttributes, type RelationName } from '../relations.js';

/**
 * Says why a table is not published: the operator named it, the operator named its schema, or it
 * had vanished from the database. Publishing its schema undoes all but the first.
 */
export type WithdrawnBy = 'table' | 'schema' | 'missing';

/** Identifies the relation that an entry was made from, whatever it has been renamed to. */
export interface Identity {
  /** This is null if the relation is known to be gone, or to belong to another entry. */
  readonly oid: number | null;
  readonly columns: readonly {
    readonly name: string;
    readonly number: number;
    readonly type: string;
  }[];
}

/** A column that a table no longer has. Its edits apply again if it comes back. */
export interface AbsentColumn {
  /** The column as its source described it. */
  readonly found: Column;
  readonly edited: ListedColumn;
}

export interface History {
  /** The table as its source last described it. Any difference from the entry is an edit. */
  readonly found?: Table;
  /** The entry of a table that is not published. */
  readonly withdrawn?: Table;
  readonly withdrawnBy?: WithdrawnBy;
  /** This is missing if it was recorded in another database, from which this one was restored. */
  readonly identity?: Identity;
  readonly absentColumns: readonly AbsentColumn[];
}

const IS_CURRENT = `identity ->> 'database' = (SELECT tapwell.database_stamp())`;

export async function readHistory(client: Queryable, relation: RelationName): Promise<History> {
  const { rows } = await client.query<Record<string, unknown>>(
    `SELECT found, withdrawn, withdrawn_by AS "withdrawnBy", absent_columns AS "absentColumns",
       CASE WHEN ${IS_CURRENT} THEN identity END AS identity
     FROM tapwell.table_history WHERE db_schema = $1 AND db_name = $2`,
    [...relation],
  );
  const present = Object.entries(rows[0] ?? {}).filter(([, value]) => value !== null);
  return { absentColumns: [], ...Object.fromEntries(present) };
}

/** Returns the entries of the tables that are not published. */
export async function listWithdrawn(client: Queryable): Promise<Table[]> {
  const { rows } = await client.query<{ withdrawn: Table }>(
    `SELECT withdrawn FROM tapwell.table_history WHERE withdrawn IS NOT NULL
     ORDER BY db_schema COLLATE "C", db_name COLLATE "C"`,
  );
  return rows.map(({ withdrawn }) => withdrawn);
}

/** Changes the given parts of a relation's history. `null` removes a part. */
export async function writeHistory(
  client: Queryable,
  relation: RelationName,
  changes: { readonly [Key in keyof History]?: History[Key] | null },
): Promise<void> {
  const { found, withdrawn, withdrawnBy, identity, absentColumns } = changes;
  const json = (value: object | null | undefined) => value && toJsonb(value);
  const assignments = [
    ['found = $', json(found)],
    ['withdrawn = $', json(withdrawn)],
    ['withdrawn_by = $', withdrawnBy],
    ['absent_columns = $', json(absentColumns)],
    [
      `identity = $::jsonb || jsonb_build_object('database', tapwell.database_stamp())`,
      json(identity),
    ],
  ].filter(([, value]) => value !== undefined);
  const list = assignments.map(([text], at) => text!.replace('$', () => `$${at + 3}`));
  await client.query(
    'INSERT INTO tapwell.table_history (db_schema, db_name) VALUES ($1, $2) ON CONFLICT DO NOTHING',
    [...relation],
  );
  await client.query(
    `UPDATE tapwell.table_history SET ${list.join(', ')} WHERE db_schema = $1 AND db_name = $2`,
    [...relation, ...assignments.map(([, value]) => value)],
  );
}

export async function recordWithdrawn(
  client: Queryable,
  table: Table,
  withdrawnBy: WithdrawnBy = 'table',
): Promise<void> {
  await writeHistory(client, relationOf(table), { withdrawn: table, withdrawnBy });
  // Unlike the identity's oid, a regclass still names the right relation after a restore.
  await client.query(
    `UPDATE tapwell.table_history SET withdrawn_relation = coalesce(
       (SELECT oid FROM pg_class WHERE ${IS_CURRENT} AND oid = (identity ->> 'oid')::oid), $3)
     WHERE db_schema = $1 AND db_name = $2`,
    [...relationOf(table), await findRelation(client, relationOf(table))],
  );
}

/** Records that the relation of this name is the one that its entry describes, and no other's. */
export async function recordIdentity(client: Queryable, relation: RelationName): Promise<void> {
  const oid = await findRelation(client, relation);
  await client.query(
    `UPDATE tapwell.table_history SET identity = identity || '{"oid": null}'
     WHERE identity ->> 'oid' = $1 AND ${IS_CURRENT}`,
    [oid],
  );
  await writeHistory(client, relation, { identity: await readIdentity(client, oid) });
}

export async function readIdentity(client: Queryable, oid: number | undefined): Promise<Identity> {
  const attributes = oid === undefined ? [] : await readAttributes(client, oid);
  return {
    oid: oid ?? null,
    columns: attributes.map(({ column, number, declaredType }) => ({
      name: column,
      number,
      type: declaredType,
    })),
  };
}

export async function deleteHistory(client: Queryable, relation: RelationName): Promise<void> {
  await deleteCoverage(client, relation);
  await client.query('DELETE FROM tapwell.table_history WHERE db_schema = $1 AND db_name = $2', [
    ...relation,
  ]);
}

/** Lists the relations that have been renamed, and have no history under their new name yet. */
export async function listRenamed(client: Queryable) {
  const { rows } = await client.query<{ from: RelationName; to: RelationName }>(`
    WITH known AS (
      SELECT db_schema, db_name, (identity ->> 'oid')::oid AS oid
      FROM tapwell.table_history WHERE ${IS_CURRENT}
    )
    SELECT ARRAY[db_schema, db_name] AS from, ARRAY[nspname, relname]::text[] AS to
    FROM known JOIN pg_class c USING (oid) JOIN pg_namespace n ON n.oid = relnamespace
    WHERE (db_schema, db_name) <> (nspname, relname) AND NOT EXISTS (
      SELECT FROM known AS other
      WHERE (other.db_schema, other.db_name, other.oid) = (nspname, relname, c.oid))`);
  return rows;
}

/**
 * Lists the histories that have no usable identity, because an earlier release wrote them or they
 * were restored from a dump. Each comes with the relation that it most likely describes.
 */
export async function listUnidentified(client: Queryable) {
  const { rows } = await client.query<{ relation: RelationName; oid: number | null }>(`
    SELECT ARRAY[db_schema, db_name] AS relation, CASE
      WHEN identity -> 'oid' = 'null' THEN NULL
      WHEN withdrawn IS NOT NULL AND withdrawn_relation IS NOT NULL
        THEN (SELECT oid FROM pg_class WHERE oid = withdrawn_relation)
      WHEN withdrawn_by = 'missing' THEN NULL
      ELSE (SELECT c.oid FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
            WHERE (nspname, relname) = (db_schema, db_name))
    END AS oid
    FROM tapwell.table_history WHERE (${IS_CURRENT}) IS NOT TRUE`);
  return rows;
}
