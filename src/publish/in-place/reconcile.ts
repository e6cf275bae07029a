/**
 * Updates the entry of a table that Tapwell made after someone has altered the table. The entry
 * describes such a table better than the database does, so only what has changed is taken over.
 */
import { patch } from '../../base/patch.js';
import { hasType } from '../../db/catalog/differences.js';
import { locateColumns, type TableRecord } from '../../db/catalog/record.js';
import type { SourceFacts } from '../../db/catalog/writer.js';
import { mapType } from '../../db/column-types.js';
import type { Attribute } from '../../db/relations.js';
import { listColumns, type ListedColumn, splitColumns } from '../../model/columns.js';
import { storageSql } from '../../model/field.js';
import { isNumber } from '../../model/positions.js';
import { type Column, dbNameOf, type DerivedColumn } from '../../model/table.js';
import { commandNameOf, labelOf } from '../../model/table-names.js';
import { derivedColumnsOf } from '../import/position.js';
import { type Applied, applyMetadata, changeColumn, xtypeProblem } from '../metadata/apply.js';
import { editsOf } from '../metadata/edits.js';
import type { ColumnOverrides } from '../metadata/overrides.js';

export function reconcile(record: TableRecord): Applied & SourceFacts {
  const before = record.table!;
  const columns = listColumns(before);
  const located = locateColumns(record, columns);
  const notes: string[] = [];

  // Hiding a dropped column and renaming the others makes the position and the keys follow.
  const taken = new Set(columns.map(({ name }) => name));
  const changes = columns.map((column, at): [string, ColumnOverrides] => {
    const name = located[at]?.column;
    if (name === undefined) notes.push(`The column \`${column.name}\` no longer exists.`);
    const follows = name !== undefined && column.dbName === undefined && !taken.has(name);
    return [dbNameOf(column), name === undefined ? { hidden: true } : follows ? { name } : {}];
  });
  const { table: renamed, warnings } = applyMetadata(before, { columns: new Map(changes) });
  const kept = listColumns(renamed).flatMap((column, at) => {
    const attribute = located[at];
    return attribute ? [withAttribute(column, attribute)] : [];
  });

  // A column that someone added to Tapwell's own table may be a private note.
  const added =
    before.origin === 'mirror' ? [] : record.attributes.filter((a) => !located.includes(a));
  for (const { column } of added) {
    const show = `tapwell publish ${commandNameOf(before)} --show ${column}`;
    notes.push(`The column \`${column}\` is new, and is hidden until you run \`${show}\`.`);
  }
  const all = [...kept, ...added.map((a) => ({ name: a.column, ...mapType(a), hidden: true }))];
  const axes = Object.values(renamed.position ?? {});
  const isAngle = kept.every((column) => !axes.includes(column.name) || isNumber(column));
  if (!isAngle) notes.push('The table has no position, since its columns no longer hold numbers.');
  const newNames = new Map(columns.map((column, at) => [dbNameOf(column), located[at]?.column]));
  const derived = derivedColumnsOf(before).map((column) => renameDerived(column, newNames));
  const table = patch(renamed, {
    hiddenColumns: null,
    position: isAngle ? undefined : null,
    derivedColumns: derived.length > 0 ? derived : undefined,
  });

  const edits = editsOf(record, before.origin).columns;
  const dropped = edits.filter((edit, at) => !located[at] && Object.keys(edit.changes).length > 0);
  const found = record.found && {
    ...record.found,
    columns: located.flatMap((attribute, at) =>
      attribute ? [{ ...edits[at]!.found, dbName: attribute.column }] : [],
    ),
  };
  return {
    table: patch(table, splitColumns(all)),
    warnings: [...notes.map((note) => `${labelOf(before)}: ${note}`), ...warnings],
    found,
    absentColumns: dropped.map(({ found, edited }) => ({ found, edited })),
  };
}

function withAttribute(column: ListedColumn, attribute: Attribute): ListedColumn {
  const named = patch(column, {
    dbName: attribute.column === column.name ? null : attribute.column,
    indexed: attribute.indexed || (attribute.primary && column.indexed) || null,
  });
  if (hasType(column, attribute)) return named;
  const cleared = {
    arraysize: null,
    xtype: null,
    dbType: null,
    nullValue: null,
    wideInteger: null,
  };
  const typed = patch<Column>(patch<Column>(named, cleared), mapType(attribute));
  // A timestamp stored as text would have to be converted, but a polygon may change its precision.
  if (typed.xtype !== undefined || column.xtype === undefined) return typed;
  const marked = changeColumn(typed, { xtype: column.xtype });
  return storageSql(marked) === storageSql(typed) && !xtypeProblem(marked) ? marked : typed;
}

function renameDerived(
  { name, axis, source }: DerivedColumn,
  newNames: ReadonlyMap<string, string | undefined>,
): DerivedColumn {
  const [ra, dec] = [source.ra, source.dec].map((parts) =>
    parts.map((part) => ({ ...part, column: newNames.get(part.column) ?? part.column })),
  );
  return { name: newNames.get(name) ?? name, axis, source: { ...source, ra: ra!, dec: dec! } };
}
