/**
 * Reads and writes the rows that store the catalogue. Running servers see a change when its
 * transaction commits. The functions that write take no lock; use them through `writer.ts`.
 */
import { quoteName } from '../../model/identifiers.js';
import { columnSpeller } from '../../model/listed-names.js';
import type { Catalog, Schema, Table, TableName } from '../../model/table.js';
import { dbNameOf, relationOf } from '../../model/table.js';
import { closestTables } from '../../model/table-lookup.js';
import { adqlNameOf } from '../../model/table-names.js';
import { grantColumns, revokeColumns } from '../grants.js';
import { toJsonb } from '../jsonb.js';
import type { Queryable } from '../pool.js';
import { findRelation } from '../relations.js';
import { requireOperatorsSchema } from './user-tables.js';

/** Publishes a table, or replaces its entry, and lets queries read exactly its columns. */
export async function savePublished(client: Queryable, table: Table): Promise<void> {
  for (const schema of new Set([table.schema, relationOf(table)[0]]))
    await requireOperatorsSchema(client, schema);
  await grantTable(client, table, table.columns.map(dbNameOf));
  await writeEntry(client, table);
}

export function grantTable(client: Queryable, table: Table, columns: readonly string[]) {
  return grantColumns(client, relationOf(table), columns, table.access, table.origin === 'publish');
}

/** Writes a table's entry, and leaves its privileges as they are. */
export async function writeEntry(client: Queryable, table: Table): Promise<void> {
  const spell = columnSpeller(table.columns);
  // The view `visible_keys` adds the quotes that case calls for, as it also sees the target table.
  const keys = (table.foreignKeys ?? []).map(({ target, columns, description }) => ({
    target: adqlNameOf(target),
    description,
    sources: columns.map(({ from }) => quoteName(from)),
    targets: columns.map(({ to }) => quoteName(to)),
  }));
  await deleteEntry(client, table);
  await client.query(
    `INSERT INTO tapwell.${table.access ? 'restricted' : 'published'}
       (schema_name, table_name, definition, adql_schema, adql_name, adql_columns, adql_keys)
     VALUES ($1, $2, $3, $4, $5, $6, $7)`,
    [
      table.schema,
      table.name,
      toJsonb(table),
      quoteName(table.schema),
      adqlNameOf(table),
      table.columns.map(({ name }) => spell(name)),
      toJsonb(keys),
    ],
  );
}

/** Removes a table's entry and returns it, if there was one. The table's data stay. */
export async function removePublished(
  client: Queryable,
  name: TableName,
): Promise<Table | undefined> {
  const removed = await deleteEntry(client, name);
  if (removed !== undefined) await revokeColumns(client, relationOf(removed));
  return removed;
}

async function deleteEntry(client: Queryable, { schema, name }: TableName) {
  const rest = 'WHERE schema_name = $1 AND table_name = $2 RETURNING definition';
  const { rows } = await client.query<{ definition: Table }>(
    `WITH published AS (DELETE FROM tapwell.published ${rest}),
       restricted AS (DELETE FROM tapwell.restricted ${rest})
     TABLE published UNION ALL TABLE restricted`,
    [schema, name],
  );
  return rows[0]?.definition;
}

/** Returns the table of exactly that name, or else one whose name differs only in case. */
export async function findPublished(
  client: Queryable,
  { schema, name }: TableName,
): Promise<Table | undefined> {
  const { rows } = await client.query<{ definition: Table }>(
    `SELECT definition FROM tapwell.entries
     WHERE lower(schema_name) = lower($1) AND lower(table_name) = lower($2)`,
    [schema, name],
  );
  return closestTables(
    rows.map(({ definition }) => definition),
    { schema, name },
  )[0];
}

/** Like `findPublished`, but falls back on a table that has been withdrawn. */
export async function findEntry(client: Queryable, wanted: TableName): Promise<Table | undefined> {
  const published = await findPublished(client, wanted);
  const { rows } = await client.query<TableName & { table: Table }>(
    `SELECT db_schema AS schema, db_name AS name, withdrawn AS table FROM tapwell.table_history
     WHERE lower(db_schema) = lower($1) AND lower(db_name) = lower($2) AND withdrawn IS NOT NULL`,
    [wanted.schema, wanted.name],
  );
  const own = published ? [{ ...published, table: published }] : [];
  return closestTables([...own, ...rows], wanted)[0]?.table;
}

export async function saveSchema(client: Queryable, schema: Schema): Promise<void> {
  await client.query(
    `INSERT INTO tapwell.described_schemas (name, description, utype) VALUES ($1, $2, $3)
     ON CONFLICT (name) DO UPDATE SET description = $2, utype = $3`,
    [schema.name, schema.description, schema.utype],
  );
}

export async function deleteSchema(client: Queryable, name: string): Promise<void> {
  await client.query('DELETE FROM tapwell.described_schemas WHERE name = $1', [name]);
}

/** Names the relation that lists all entries, in a database that may have an earlier schema version. */
export async function entriesOf(client: Queryable): Promise<string> {
  const found = await findRelation(client, ['tapwell', 'entries']);
  return found === undefined ? 'tapwell.published' : 'tapwell.entries';
}

/** Maps the revision of each entry to its table. An entry gets a new revision when it changes. */
export type Revisions = ReadonlyMap<string, Table>;

export async function loadCatalog(client: Queryable): Promise<Catalog> {
  return (await reloadCatalog(client, new Map())).catalog;
}

/** Reads only the entries that `known` lacks. Tables come in the order of TAP_SCHEMA's indexes. */
export async function reloadCatalog(
  client: Queryable,
  known: Revisions,
): Promise<{ catalog: Catalog; revisions: Revisions }> {
  const { rows } = await client.query<{ revision: string; definition: Table | null }>(
    `SELECT revision, CASE WHEN revision <> ALL ($1) THEN definition END AS definition
     FROM tapwell.entries
     ORDER BY schema_name = 'TAP_SCHEMA', schema_name COLLATE "C", table_name COLLATE "C"`,
    [[...known.keys()]],
  );
  const revisions = new Map(
    rows.map(({ revision, definition }) => [revision, definition ?? known.get(revision)!]),
  );
  const described = await client.query<{ schema: Schema }>(
    'SELECT jsonb_strip_nulls(to_jsonb(s)) AS schema FROM tapwell.described_schemas AS s',
  );
  const schemas = described.rows.map(({ schema }) => schema);
  return { catalog: { tables: [...revisions.values()], schemas }, revisions };
}

/** Checks whether the catalogue's entries differ from `known`, without reading any of them. */
export async function hasNewRevisions(client: Queryable, known: Revisions): Promise<boolean> {
  const { rows } = await client.query<{ count: string; sum: string }>(
    'SELECT count(*), coalesce(sum(revision), 0) AS sum FROM tapwell.entries',
  );
  // A new revision is greater than all before it, so no change leaves both figures the same.
  const sum = [...known.keys()].reduce((total, revision) => total + Number(revision), 0);
  return Number(rows[0]!.count) !== known.size || Number(rows[0]!.sum) !== sum;
}
