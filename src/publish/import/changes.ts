/** A table before and after an import in, how it changes out. */
import { isDeepStrictEqual } from 'node:util';
import { storageSql } from '../../model/field.js';
import { dbNameOf, type Table } from '../../model/table.js';
import { findColumn, listColumns } from '../metadata/columns.js';
import { describeType } from './unify.js';

/** If not, the append rebuilds the table: ALTER would show it empty to a query that waited. */
export function hasSameStructure(old: Table, table: Table): boolean {
  return isDeepStrictEqual(structureOf(old), structureOf(table));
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

/** Sentences for the user. */
export function changesTo(old: Table, table: Table): string[] {
  const before = listColumns(old);
  return listColumns(table).flatMap((column, at) => {
    const was = before[at];
    if (was === undefined) return `\`${column.name}\` is a new column.`;
    if (storageSql(was) === storageSql(column)) return [];
    return `\`${column.name}\` changes from ${describeType(was)} to ${describeType(column)}.`;
  });
}

/** A replacement starts afresh, which must not bare a column unnoticed. */
export function noLongerHidden({ hiddenColumns = [] }: Table, { columns }: Table): string[] {
  return hiddenColumns
    .flatMap(({ column }) => findColumn(columns, dbNameOf(column)) ?? [])
    .map(
      ({ name }) => `\`${name}\` was hidden, and now is not; \`tapwell publish --hide\` hides it.`,
    );
}
