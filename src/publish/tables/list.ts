/** Lists the tables that Tapwell knows, published or withdrawn, with their sizes. */
import type pg from 'pg';
import { patch } from '../../base/patch.js';
import { listWithdrawn } from '../../db/catalog/history.js';
import { Restrictions } from '../../db/catalog/restrictions.js';
import { loadCatalog } from '../../db/catalog/store.js';
import { listUserEntries } from '../../db/catalog/user-tables.js';
import type { Queryable } from '../../db/pool.js';
import { relationOf, type Table } from '../../model/table.js';

export interface KnownTable {
  readonly table: Table;
  readonly published: boolean;
}

export interface ListedTable extends KnownTable {
  /** The disk space of its rows and indexes. This is null if the relation no longer exists. */
  readonly bytes: number | null;
}

/** Returns every entry except those of TAP_SCHEMA. The operator's published ones come first. */
export async function knownTables(client: Queryable): Promise<KnownTable[]> {
  const { tables } = await loadCatalog(client);
  const restrictions = await Restrictions.load(client);
  return [
    ...tables
      .filter(({ origin }) => origin !== 'system')
      .map((table) => ({ table, published: true })),
    ...(await listWithdrawn(client)).map((table) => ({
      table: patch(table, { access: restrictions.accessOf(table) ?? null }),
      published: false,
    })),
    ...(await listUserEntries(client)).map(({ table, owner }) => ({
      table,
      published: owner !== null,
    })),
  ];
}

/** A withdrawn table that has since been dropped is left out. */
export async function listTables(pool: pg.Pool): Promise<ListedTable[]> {
  const known = await knownTables(pool);
  const relations = known.map(({ table }) => relationOf(table));
  const { rows } = await pool.query<{ bytes: number | null }>(
    `SELECT coalesce((SELECT sum(pg_total_relation_size(relid)) FROM pg_partition_tree(c.oid)),
         pg_total_relation_size(c.oid))::float8 AS bytes
     FROM unnest($1::text[], $2::text[]) WITH ORDINALITY AS wanted (schema, name, place)
     LEFT JOIN pg_namespace n ON nspname = schema
     LEFT JOIN pg_class c ON relnamespace = n.oid AND relname = name
     ORDER BY place`,
    [relations.map(([schema]) => schema), relations.map(([, name]) => name)],
  );
  return known
    .map((entry, at) => ({ ...entry, bytes: rows[at]!.bytes }))
    .filter(({ published, bytes }) => published || bytes !== null);
}
