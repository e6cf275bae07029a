/** Records a published table's sky indexes, and builds the one that its position lacks. */
import type pg from 'pg';
import { identifier, sql } from '../../base/sql.js';
import { createSkyIndex, findSkyIndexes } from '../../db/sky-index.js';
import { dbNameOf, relationOf, type SkyIndex, type Table } from '../../model/table.js';

/** Returns the database names of the position's columns if no sky index covers them. */
export function unindexedPosition({ position, skyIndexes = [], columns }: Table) {
  if (position === undefined) return undefined;
  const { ra, dec } = position;
  if (skyIndexes.some((index) => 'ra' in index && index.ra === ra && index.dec === dec)) {
    return undefined;
  }
  const stored = (name: string) => dbNameOf(columns.find((column) => column.name === name)!);
  return { ra: stored(ra), dec: stored(dec) };
}

/** Builds a missing sky index, unless the table is published in place, and records all of them. */
export async function withSkyIndexes(client: pg.ClientBase, table: Table): Promise<Table> {
  let skyIndexes = await findSkyIndexes(client, table);
  const unindexed = unindexedPosition({ ...table, skyIndexes });
  if (unindexed && table.origin !== 'publish' && table.type !== 'view') {
    const [schema, name] = relationOf(table);
    await createSkyIndex(client, {
      schema,
      table: name,
      ...unindexed,
      rowCount: table.rowCount ?? 0,
    });
    await client.query(sql`ANALYZE ${identifier(schema, name)}`);
    skyIndexes = await findSkyIndexes(client, table);
  }
  const served = skyIndexes.flatMap(columnsOf);
  const columns = table.columns.map((column) =>
    served.includes(column.name) ? { ...column, indexed: true } : column,
  );
  return { ...table, columns, skyIndexes };
}

function columnsOf(index: SkyIndex): string[] {
  return index.kind === 'pgsphere-column' ? [index.column] : [index.ra, index.dec];
}
