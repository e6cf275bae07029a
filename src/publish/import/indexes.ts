/** Builds the primary key, indexes and statistics of a newly loaded table. */
import type { ClientBase } from 'pg';
import { isFootprint } from '../../adql/footprint-key.js';
import { identifier, sql, trusted } from '../../base/sql.js';
import {
  columnsOfIndex,
  createFootprintIndexes,
  createSkyIndex,
  findSkyIndexes,
  skyIndexKeys,
} from '../../db/sky-index.js';
import { definedOnly } from '../../formats/read/column.js';
import { listColumns } from '../../model/columns.js';
import { type Column, dbNameOf, relationOf, type Table } from '../../model/table.js';
import { sortAndIndex } from './sky-order.js';
import { columnList } from './staging.js';
import type { Relation } from './target.js';

/**
 * Builds the indexes that `primary`, `indexed` and `position` in `table` ask for, on `relation`,
 * and one for each column of footprints. Returns the table with those indexes recorded. With
 * `sortIn`, a folder for temporary files, it first puts the rows in sky order.
 */
export async function buildIndexes(
  client: ClientBase,
  relation: Relation,
  table: Table,
  sortIn?: string,
): Promise<Table> {
  const name = identifier(...relation);
  const columns = listColumns(table);
  const [dbSchema, dbName] = relation;
  const { position, rowCount = 0 } = table;
  if (position !== undefined) {
    const [ra, dec] = [position.ra, position.dec].map((wanted) =>
      dbNameOf(columns.find((column) => column.name === wanted)!),
    );
    const target = { schema: dbSchema, table: dbName, ra: ra!, dec: dec!, rowCount };
    if (sortIn === undefined) await createSkyIndex(client, target);
    else await sortAndIndex(client, relation, await skyIndexKeys(client, target), sortIn);
  }

  const keys = columns.filter(({ primary }) => primary);
  if (keys.length > 0)
    await client.query(sql`ALTER TABLE ${name} ADD PRIMARY KEY (${columnList(keys)})`);
  const own = columns.filter(
    (column) => column.indexed && !inSkyIndex(table, column.name) && !isFootprint(column),
  );
  for (const column of own.filter((column) => column !== keys[0])) {
    await client.query(sql`CREATE INDEX ON ${name} (${columnList([column])})`);
  }
  await createFootprintIndexes(client, { ...table, dbSchema, dbName });
  await client.query(sql`ANALYZE ${name}`);
  const built = {
    ...table,
    skyIndexes: await findSkyIndexes(client, { ...table, dbSchema, dbName }),
  };
  return {
    ...built,
    columns: table.columns.map((column) => {
      const served = column.primary || own.includes(column) || inSkyIndex(built, column.name);
      return definedOnly({ ...column, indexed: served || undefined });
    }),
  };
}

/**
 * Lists a table's indexes, except the primary key and, if $4 is true, the sky index. `body` is the
 * part of the definition that follows `ON table`.
 */
const OTHER_INDEXES = `
  SELECT relname AS name, indisunique AS unique,
    substr(definition, strpos(definition, target) + length(target)) AS body,
    (SELECT attname FROM pg_attribute WHERE attrelid = indrelid AND attnum = indkey[0]
       AND definition LIKE '% USING btree (%' AND indnatts = 1 AND indoption[0] = 0
       AND definition !~ '_ops\\)$' AND NOT indisunique AND indpred IS NULL) AS "plainOn"
  FROM pg_index JOIN pg_class ON oid = indexrelid,
    pg_get_indexdef(indexrelid) AS definition, format(' ON %I.%I ', $2::text, $3::text) AS target
  WHERE indrelid = $1::regclass AND indisvalid AND NOT indisprimary
    AND NOT ($4 AND indnatts = 2 AND pg_get_indexdef(indexrelid, 2, false) LIKE '%floor(%360%')`;

interface OtherIndex {
  readonly name: string;
  readonly unique: boolean;
  readonly body: string;
  /** The column's name if this is a plain one-column index, as `--index` creates. */
  readonly plainOn: string | null;
}

/** Recreates on `relation` the indexes that the owner added by hand to the old table. */
export async function copyOwnersIndexes(client: ClientBase, old: Table, relation: Relation) {
  // A table has no position while one of its columns is hidden, so no sky index would be built.
  const values = [identifier(...relationOf(old)), ...relationOf(old), old.position !== undefined];
  const ours = listColumns(old)
    .filter((column) => column.indexed && !inSkyIndex(old, column.name))
    .map(dbNameOf);
  for (const index of (await client.query<OtherIndex>(OTHER_INDEXES, values)).rows) {
    if (index.plainOn !== null && ours.includes(index.plainOn)) continue;
    await client.query(sql`
      CREATE ${index.unique ? sql`UNIQUE ` : sql``}INDEX ${identifier(index.name)}
      ON ${identifier(...relation)} ${trusted(index.body)}`);
  }
}

/** Checks whether a column has an index that `--index` or `tapwell index` could have built. */
export function hasOwnIndex(table: Table, column: Column): boolean {
  return Boolean(column.indexed && !column.primary) && !inSkyIndex(table, column.name);
}

/** A column in the sky index is marked as indexed, although it has no index of its own. */
function inSkyIndex({ skyIndexes = [] }: Table, name: string): boolean {
  return skyIndexes.flatMap(columnsOfIndex).includes(name);
}
