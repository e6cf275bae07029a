/**
 * Works out which edits an operator has made to a table, by comparing its entry with what its
 * source said, and matches the edited columns with those of a newer version of the table.
 */
import { patch } from '../../base/patch.js';
import type { AbsentColumn } from '../../db/catalog/history.js';
import { listColumns, type ListedColumn, splitColumns } from '../../model/columns.js';
import { foldCase } from '../../model/identifiers.js';
import { findPosition, ID_UCD, POSITION_UCDS } from '../../model/positions.js';
import { type Column, dbNameOf, type Table } from '../../model/table.js';
import { applyMetadata } from './apply.js';
import { changesBetween, describe, describeTable } from './describe.js';
import type { ColumnOverrides, TableOverrides } from './overrides.js';

export interface ColumnEdit extends AbsentColumn {
  /** The properties that the operator has set. A column without edits has none. */
  readonly changes: ColumnOverrides;
  /** Whether the table has already lacked this column for a while. */
  readonly absent: boolean;
}

export interface Edits {
  /** Every column of the table in its place, and then the absent ones. */
  readonly columns: readonly ColumnEdit[];
  /** The edits to the table itself, which call its columns by their published names. */
  readonly table: Omit<TableOverrides, 'columns'>;
}

interface Versions {
  readonly table?: Table;
  readonly found?: Table;
  readonly absentColumns?: readonly AbsentColumn[];
}

/** `origin` is that of the table to which the edits will be carried. */
export function editsOf(versions: Versions, origin: Table['origin']): Edits {
  const { table, absentColumns = [] } = versions;
  const absent = absentColumns.map((column) => editOf(column, true));
  if (table === undefined) return { columns: absent, table: {} };

  const found = versions.found?.origin === table.origin ? versions.found : undefined;
  const baseline = found ?? assumedSource(table, origin);
  const described = new Map(listColumns(baseline).map((column) => [dbNameOf(column), column]));
  const columns = listColumns(table).map((edited) =>
    editOf({ found: described.get(dbNameOf(edited)) ?? bare(edited), edited }, false),
  );
  // A position or key that changed only because a column was renamed or hidden is not an edit.
  const expected = applyMetadata(
    { ...baseline, ...splitColumns(columns.map((column) => column.found)) },
    {
      columns: new Map(columns.map(({ edited, changes }) => [dbNameOf(edited), namingOf(changes)])),
    },
  );
  const { columns: ignored, ...changes } = changesBetween(
    describeTable(expected.table),
    describeTable(table),
  );
  return { columns: [...columns, ...absent], table: changes };
}

function editOf({ found, edited }: AbsentColumn, absent: boolean): ColumnEdit {
  return { found, edited, absent, changes: changesBetween(describe(found), describe(edited)) };
}

function namingOf({ name, hidden }: ColumnOverrides): ColumnOverrides {
  return { name, hidden };
}

/**
 * Stands in for a source's description that was not recorded, as for a table that an earlier
 * release imported. All that the operator may have set counts as an edit, except what an import
 * adds by itself. For generated tables and other kinds of source, only hiding counts.
 */
function assumedSource(table: Table, origin: Table['origin']): Table {
  if (table.origin !== origin || origin === 'demo' || origin === 'test') {
    const columns = listColumns(table).map(({ hidden, ...column }) => column);
    return { ...table, columns, hiddenColumns: undefined };
  }
  const defaults: readonly unknown[] = [ID_UCD, ...Object.values(POSITION_UCDS)];
  const inPosition = Object.values(table.position ?? {});
  const columns = listColumns(table).map((column) =>
    patch(bare(column), {
      ucd: defaults.includes(column.ucd) ? column.ucd : undefined,
      unit: column.unit === 'deg' && inPosition.includes(column.name) ? 'deg' : undefined,
    }),
  );
  const position = findPosition(listColumns(table).map(bare));
  return { schema: table.schema, name: table.name, columns, position };
}

/** Returns a column with nothing but its type, under the name that it has in its source. */
function bare(column: Column): Column {
  const { datatype, arraysize, xtype } = column;
  return patch<Column>(
    { name: keyOf(column), datatype },
    { dbName: dbNameOf(column), arraysize, xtype: xtype === 'timestamp' ? xtype : undefined },
  );
}

/**
 * Returns the name that identifies a column from one version of a table to the next. That is its
 * name in the database, unless `withDbNames` made that up from the column's place.
 */
export function keyOf(column: Column): string {
  return /^column_\d+_*$/.test(column.dbName ?? '') ? column.name : dbNameOf(column);
}

/** Returns a column's present name in the database, null if it was dropped, or else undefined. */
export type Trace = (column: Column) => string | null | undefined;

/**
 * Pairs earlier columns with fresh ones. A file may call a column as the database does, as the
 * earlier file did or as it was published, and in another case. The surest kind of match goes first.
 */
export function matchColumns<Fresh extends ListedColumn>(
  edits: readonly ColumnEdit[],
  columns: readonly Fresh[],
  trace: Trace = () => undefined,
): Map<ColumnEdit, Fresh> {
  const matches = new Map<ColumnEdit, Fresh>();
  const unmatched = new Set(columns);
  const match = (earlier: (edit: ColumnEdit) => unknown, fresh: (column: Fresh) => string) => {
    const byName = new Map<unknown, Fresh>([...unmatched].reverse().map((c) => [fresh(c), c]));
    for (const edit of edits) {
      const column = matches.has(edit) ? undefined : byName.get(earlier(edit));
      if (column !== undefined && unmatched.delete(column)) matches.set(edit, column);
    }
  };
  const namings = [
    ({ found }: ColumnEdit) => keyOf(found),
    ({ found }: ColumnEdit) => found.name,
    ({ edited }: ColumnEdit) => edited.name,
  ];
  const loosely = (name: string) => foldCase(name).replaceAll(/[\s_-]/g, '');
  match(({ edited }) => trace(edited), dbNameOf);
  for (const nameOf of namings) match(nameOf, keyOf);
  for (const nameOf of namings) {
    match(
      (edit) => loosely(nameOf(edit)),
      (column) => loosely(keyOf(column)),
    );
  }
  return matches;
}
