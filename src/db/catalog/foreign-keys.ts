/** Keeps foreign keys pointing at the right table and columns when those get new names. */
import { patch } from '../../base/patch.js';
import { findColumn, listColumns, PUBLISHED_NAME_FIRST } from '../../model/columns.js';
import { dbNameOf, type ForeignKey, relationOf, type Table } from '../../model/table.js';
import { findTable } from '../../model/table-lookup.js';
import { labelOf } from '../../model/table-names.js';

/** Rewrites a table's keys with the published names of their targets, where those are published. */
export function withResolvedKeys(table: Table, published: readonly Table[]): Table {
  const foreignKeys = table.foreignKeys?.map((key) => {
    const target =
      findTable(published, key.target) ??
      published.find((other) => relationOf(other).join('.') === labelOf(key.target));
    return target === undefined ? key : retarget(key, target, target);
  });
  return patch(table, { foreignKeys });
}

/** Points the keys of `table` that led to `before` at `after`, which is the same relation. */
export function followRenames(table: Table, before: Table, after: Table): Table {
  if (table.foreignKeys === undefined) return table;
  const names = [labelOf(before), relationOf(before).join('.')];
  const foreignKeys = table.foreignKeys.map((key) =>
    names.includes(labelOf(key.target)) ? retarget(key, before, after) : key,
  );
  return { ...table, foreignKeys };
}

function retarget(key: ForeignKey, before: Table, after: Table): ForeignKey {
  const columns = key.columns.map(({ from, to }) => {
    const old = findColumn(listColumns(before), to, PUBLISHED_NAME_FIRST);
    return { from, to: findColumn(listColumns(after), old ? dbNameOf(old) : to)?.name ?? to };
  });
  return { ...key, target: { schema: after.schema, name: after.name }, columns };
}
