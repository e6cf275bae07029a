/**
 * Builds the indexes that a change of metadata calls for: those that a file asks for with
 * `index: true`, and the sky index of a new position. The change itself has been committed by then,
 * so that the catalogue is not locked during a long build.
 */
import type pg from 'pg';
import { TapwellError } from '../../base/errors.js';
import { findColumn, listColumns } from '../../model/columns.js';
import type { Table } from '../../model/table.js';
import { labelOf } from '../../model/table-names.js';
import { addIndexes } from '../tables/add-indexes.js';
import type { TableOverrides } from './overrides.js';

/** An index that cannot be built on such a table or column draws a warning. Other failures throw. */
export async function buildRequestedIndexes(
  pool: pg.Pool,
  changed: readonly Table[],
  entries: readonly (readonly [label: string, TableOverrides])[],
): Promise<{ tables: Table[]; warnings: string[] }> {
  const tables: Table[] = [];
  const warnings: string[] = [];
  for (const table of changed) {
    const columns = entries
      .filter(([label]) => label === labelOf(table))
      .flatMap(([, overrides]) => [...(overrides.columns ?? [])])
      .filter(([, { index }]) => index)
      .map(([key, { name = key }]) => findColumn(listColumns(table), key)?.name ?? name);
    try {
      tables.push((await addIndexes(pool, table, columns)).table);
    } catch (error) {
      if (!(error instanceof TapwellError)) throw error;
      tables.push(table);
      warnings.push(`The metadata are saved, but an index was not built. ${error.message}`);
    }
  }
  return { tables, warnings };
}
