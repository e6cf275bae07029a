/** Compares a table before and after an import, and describes the changes for the user. */
import { isDeepStrictEqual } from 'node:util';
import { TapwellError } from '../../base/errors.js';
import { listColumns } from '../../model/columns.js';
import { storageSql } from '../../model/field.js';
import { dbNameOf, type Table } from '../../model/table.js';
import { labelOf } from '../../model/table-names.js';
import { describeType } from './unify.js';

/**
 * Returns whether rows can be appended in place. Otherwise the append rebuilds the table, because
 * after an ALTER TABLE a query that had waited for the lock would see the table empty.
 */
export function hasSameStructure(old: Table, table: Table): boolean {
  return isDeepStrictEqual(structureOf(old), structureOf(table));
}

/** Refuses to rebuild a table that someone has given a `numeric` column, which would be rounded. */
export function requireLosslessRebuild(old: Table): void {
  const exact = listColumns(old).find(
    ({ dbType, datatype }) => dbType?.startsWith('numeric') && datatype === 'double',
  );
  if (exact === undefined) return;
  throw new TapwellError(
    'conflict',
    `An append would round \`${exact.name}\` of ${labelOf(old)}, which has been altered to numeric.`,
    { hint: 'Alter it to double precision and publish the table again, or pass --replace.' },
  );
}

function structureOf(table: Table) {
  return listColumns(table).map((column) => ({
    name: dbNameOf(column),
    type: column.dbType ?? storageSql(column),
    primary: Boolean(column.primary),
    indexed: Boolean(column.indexed),
    axis: [table.position?.ra, table.position?.dec].indexOf(column.name),
  }));
}

/** Returns a sentence for each column that is new or changes its type. */
export function describeChanges(old: Table, table: Table): string[] {
  const before = listColumns(old);
  return listColumns(table).flatMap((column, at) => {
    const was = before[at];
    if (was === undefined) return `\`${column.name}\` is a new column.`;
    if (storageSql(was) === storageSql(column)) return [];
    return `\`${column.name}\` changes from ${describeType(was)} to ${describeType(column)}.`;
  });
}
