/** Prepares the catalogue when a database is opened. It takes no lock unless there is work to do. */
import { isDeepStrictEqual } from 'node:util';
import type pg from 'pg';
import { listColumns } from '../../model/columns.js';
import { dbNameOf, relationOf, type Table } from '../../model/table.js';
import { grantColumns } from '../query-role.js';
import { listUnidentified, readIdentity, writeHistory } from './history.js';
import { locateColumns } from './record.js';
import { findPublished } from './store.js';
import { TAP_SCHEMA, TAP_SCHEMA_TABLES } from './tap-schema.js';
import { type CatalogWriter, changeCatalog } from './writer.js';

/** `newRole` says that the query role was just installed, and so has no privileges yet. */
export async function setUpCatalog(client: pg.ClientBase, newRole: boolean): Promise<void> {
  if (!newRole && (await isUpToDate(client))) return;
  await changeCatalog(client, async (catalog) => {
    for (const { relation, oid } of await listUnidentified(client)) {
      await writeHistory(client, relation, {
        identity: await readIdentity(client, oid ?? undefined),
      });
    }
    for (const table of TAP_SCHEMA_TABLES) await catalog.publishSystemTable(table);
    await catalog.introduceSchema(TAP_SCHEMA);
    if (newRole) for (const table of catalog.tables) await grantPublished(catalog, table);
  });
}

async function isUpToDate(client: pg.ClientBase): Promise<boolean> {
  for (const table of TAP_SCHEMA_TABLES) {
    if (!isDeepStrictEqual(await findPublished(client, table), table)) return false;
  }
  return (await listUnidentified(client)).length === 0;
}

/**
 * Lets the query role read a table's published columns, and returns false if none is left. Columns
 * that have been dropped or renamed are skipped, and left for `tapwell check` to report.
 */
export async function grantPublished(catalog: CatalogWriter, table: Table): Promise<boolean> {
  // The hidden columns are located too, since one may have been given a published column's name.
  const columns = listColumns(table);
  const located = locateColumns(await catalog.recordOf(relationOf(table)), columns);
  const names = columns
    .filter((column, at) => !column.hidden && located[at]?.column === dbNameOf(column))
    .map(dbNameOf);
  if (names.length > 0) await grantColumns(catalog.client, relationOf(table), names);
  return names.length > 0;
}
