/** A loaded table in, the same with its key, indexes and statistics out. */
import type { ClientBase } from 'pg';
import { dbNameOf, type Table } from '../../catalog/model.js';
import { createSkyIndex, findSkyIndexes } from '../../db/sky-index.js';
import { definedOnly } from '../../formats/input/column.js';
import { identifier, sql } from '../../sql.js';
import { listColumns } from '../metadata/columns.js';
import { columnList } from './staging.js';
import type { Relation } from './target.js';

/** Builds on `relation` what `table` says of `primary`, `indexed` and `position`. */
export async function buildIndexes(
  client: ClientBase,
  relation: Relation,
  table: Table,
): Promise<Table> {
  const name = identifier(...relation);
  const columns = listColumns(table);
  const keys = columns.filter(({ primary }) => primary);
  if (keys.length > 0)
    await client.query(sql`ALTER TABLE ${name} ADD PRIMARY KEY (${columnList(keys)})`);
  const own = columns.filter((column) => column.indexed && !inSkyIndex(table, column.name));
  for (const column of own.filter((column) => column !== keys[0])) {
    await client.query(sql`CREATE INDEX ON ${name} (${columnList([column])})`);
  }

  const [dbSchema, dbName] = relation;
  const { position, rowCount = 0 } = table;
  if (position !== undefined) {
    const [ra, dec] = [position.ra, position.dec].map((wanted) =>
      dbNameOf(columns.find((column) => column.name === wanted)!),
    );
    await createSkyIndex(client, { schema: dbSchema, table: dbName, ra: ra!, dec: dec!, rowCount });
  }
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

/** Such a column is marked as indexed without an index of its own. */
function inSkyIndex({ skyIndexes = [] }: Table, name: string): boolean {
  return skyIndexes.some((index) => 'ra' in index && (index.ra === name || index.dec === name));
}
