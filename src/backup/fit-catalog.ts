/**
 * Adjusts a restored catalogue to its new database, which may lack an index, a table that
 * was published in place, or the right to read one.
 */
import { isDeepStrictEqual } from 'node:util';
import type pg from 'pg';
import { codeOf, TapwellError } from '../base/errors.js';
import { compareWithDatabase, publishCommand } from '../db/catalog/differences.js';
import { isMadeByTapwell } from '../db/catalog/record.js';
import { TAP_SCHEMA_TABLES } from '../db/catalog/tap-schema.js';
import { type CatalogWriter, changeCatalog } from '../db/catalog/writer.js';
import { findSkyIndexes } from '../db/sky-index.js';
import { relationOf, type Table } from '../model/table.js';
import { labelOf } from '../model/table-names.js';

/** Lets the query role read the tables. Returns a warning for each that is not served as it was. */
export function fitCatalog(client: pg.ClientBase): Promise<string[]> {
  return changeCatalog(client, async (catalog) => {
    for (const table of TAP_SCHEMA_TABLES) await catalog.publishSystemTable(table);
    const warnings = [];
    for (const table of catalog.tables) warnings.push(...(await fitTable(catalog, table)));
    return warnings;
  });
}

async function fitTable(catalog: CatalogWriter, table: Table): Promise<string[]> {
  const { client } = catalog;
  const [label, relation] = [labelOf(table), relationOf(table)];
  const obstacle = await grantAccess(catalog, table);
  if (obstacle !== undefined) {
    await catalog.withdraw(table, 'missing');
    const remedy = `Its metadata are kept: \`${publishCommand(relation)}\` serves it again.`;
    const kind = isMadeByTapwell(table) ? '' : ', which was published in place,';
    return [`${label}${kind} is unpublished. ${obstacle} ${remedy}`];
  }
  const { differences } = await compareWithDatabase(client, table);
  const warnings = differences
    .filter(({ blocks }) => blocks.length > 0)
    .map(({ message, repair }) => `${label}: ${message} Run \`${repair}\`.`);
  if (!isDeepStrictEqual(await findSkyIndexes(client, table), table.skyIndexes ?? [])) {
    await catalog.update(table);
  }
  const secured = await client.query(
    `SELECT FROM pg_class WHERE oid = $1 AND relrowsecurity
       AND NOT EXISTS (SELECT FROM pg_policy WHERE polrelid = $1)`,
    [(await catalog.recordOf(relation)).oid],
  );
  if (secured.rowCount === 1) {
    warnings.push(`${label} has row security, and shows no rows until you create its policies.`);
  }
  return warnings;
}

/** Lets queries read the published columns that exist. Returns the reason if that is not possible. */
async function grantAccess(catalog: CatalogWriter, table: Table): Promise<string | undefined> {
  const { client } = catalog;
  const record = await catalog.recordOf(relationOf(table));
  if (record.oid === undefined) return 'This database has no such table.';

  try {
    await client.query('SAVEPOINT access');
    const granted = await catalog.regrant(table);
    await client.query('RELEASE access');
    return granted ? undefined : 'The table of that name has other columns.';
  } catch (error) {
    if (codeOf(error) !== '42501' && codeOf(error) !== 'forbidden') throw error;
    await client.query('ROLLBACK TO access; RELEASE access');
    if (table.access && error instanceof TapwellError) return error.message;
    return 'The database user needs USAGE on its schema and SELECT on it, WITH GRANT OPTION.';
  }
}
