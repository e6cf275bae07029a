/** Changes the descriptions of a user's table (VOSI 1.2, "Mutable Table Metadata"). */
import { TapwellError } from '../../base/errors.js';
import { quote } from '../../base/quote.js';
import { findColumn, PUBLISHED_NAME_FIRST, unknownColumn } from '../../model/columns.js';
import { storageSql } from '../../model/field.js';
import { dbNameOf, type Table } from '../../model/table.js';
import { describeType } from '../import/unify.js';
import { applyMetadata } from '../metadata/apply.js';
import type { Definition } from './definition.js';

/** Whatever the definition leaves out stays as it is. */
export function describeAnew(table: Table, { columns, ...own }: Definition): Table {
  const changes = columns.map((field) => {
    const { name, description, unit, ucd, utype } = field;
    const column = findColumn(table.columns, name, PUBLISHED_NAME_FIRST);
    if (column === undefined) throw unknownColumn(name, table.columns);
    const refuse = (what: string) =>
      new TapwellError('bad-file', `${quote(name)} ${what}.`, {
        hint: 'To change that, replace the table.',
      });
    if (storageSql(field) !== storageSql(column))
      throw refuse(`has the type ${describeType(column)}, not ${describeType(field)}`);
    const isPosition = Object.values(table.position ?? {}).includes(column.name);
    if (isPosition && !/^deg/i.test(unit ?? 'deg')) throw refuse('holds a position in degrees');
    return [dbNameOf(column), { description, unit, ucd, utype }] as const;
  });
  return applyMetadata(table, { ...own, columns: new Map(changes) }).table;
}
