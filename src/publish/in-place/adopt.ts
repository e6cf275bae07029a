/**
 * Applies the metadata in another server's TAP_SCHEMA to a table that was read from the database.
 */
import { patch } from '../../base/patch.js';
import { parseArraysize } from '../../model/arraysize.js';
import { findColumn, PUBLISHED_NAME_FIRST, splitColumns } from '../../model/columns.js';
import { type Datatype, storageSql } from '../../model/field.js';
import type { Column, ForeignKey, Table } from '../../model/table.js';
import { type Applied, changeColumn, xtypeProblem } from '../metadata/apply.js';
import type { LegacyColumn, LegacyTable } from './legacy-schema.js';

/** Merges the two descriptions. Types come from the database, and unlisted columns are hidden. */
export function adopt(table: Table, legacy: LegacyTable): Applied {
  const warnings: string[] = [];
  const adopted = new Map<Column, Column>();
  for (const listed of legacy.columns) {
    const column = findColumn(table.columns, listed.dbName);
    if (column === undefined) {
      warnings.push(`TAP_SCHEMA lists a column \`${listed.name}\` that the table lacks.`);
    } else {
      adopted.set(column, adoptColumn(column, listed));
    }
  }
  const hidden = legacy.columns.length > 0;
  const others = table.columns.filter((column) => !adopted.has(column));
  const columns = splitColumns([...adopted.values(), ...others.map((c) => ({ ...c, hidden }))]);

  // TAP_SCHEMA's keys are preferred, since they use the names that users know.
  const keys = legacy.foreignKeys.length > 0 ? legacy.foreignKeys : (table.foreignKeys ?? []);
  const foreignKeys = keys.flatMap((key) => withShownColumns(key, columns.columns));
  const changed = patch(table, {
    ...columns,
    schema: legacy.schema,
    name: legacy.name,
    dbSchema: legacy.schema === table.schema ? null : table.schema,
    dbName: legacy.name === table.name ? null : table.name,
    description: legacy.description,
    utype: legacy.utype,
    foreignKeys: foreignKeys.length > 0 ? foreignKeys : null,
  });
  return { table: changed, warnings };
}

function adoptColumn(column: Column, legacy: LegacyColumn): Column {
  const { name, description, unit, ucd, utype, coosys, principal, std, xtype } = legacy;
  const described = patch(changeColumn(column, { name, description, unit, ucd, utype, coosys }), {
    principal,
    std,
    // For a view, only TAP_SCHEMA can say whether a column is indexed.
    indexed: legacy.indexed || undefined,
    ...narrowerType(column, legacy),
  });
  const typed = changeColumn(described, { xtype: column.xtype ?? xtype });
  return xtypeProblem(typed) === undefined ? typed : described;
}

const INTEGERS: ReadonlyMap<string, Datatype> = new Map([
  ['smallint', 'short'],
  ['short', 'short'],
  ['integer', 'int'],
  ['int', 'int'],
  ['bigint', 'long'],
  ['long', 'long'],
]);

/**
 * Takes from TAP_SCHEMA what the database leaves open: that a `numeric` is an integer, or an
 * array's size.
 */
function narrowerType(column: Column, { datatype = '', arraysize }: LegacyColumn) {
  const integer = INTEGERS.get(datatype.toLowerCase().replace(/^adql:/, ''));
  if (column.dbType === 'numeric' && integer) return { datatype: integer, arraysize: null };
  const isOpenArray =
    column.arraysize === '*' && !column.xtype && storageSql(column).endsWith('[]');
  return isOpenArray && parseArraysize(arraysize) && arraysize !== '1' ? { arraysize } : {};
}

function withShownColumns(key: ForeignKey, shown: readonly Column[]): ForeignKey[] {
  const columns = key.columns.flatMap(({ from, to }) => {
    const column = findColumn(shown, from, PUBLISHED_NAME_FIRST);
    return column === undefined ? [] : [{ from: column.name, to }];
  });
  return columns.length === key.columns.length ? [{ ...key, columns }] : [];
}
