/**
 * Carries an operator's edits over to a fresh description of a table. It is a three-way merge of
 * what the source said last time, what the catalogue holds, and what the source says now.
 */
import { isDeepStrictEqual } from 'node:util';
import { TapwellError } from '../../base/errors.js';
import type { AbsentColumn } from '../../db/catalog/history.js';
import { listColumns, type ListedColumn } from '../../model/columns.js';
import { storageOf } from '../../model/field.js';
import { type Column, dbNameOf, type Table } from '../../model/table.js';
import { commandNameOf, labelOf } from '../../model/table-names.js';
import { type Applied, applyMetadata } from './apply.js';
import { type ColumnEdit, type Edits, keyOf, matchColumns, type Trace } from './edits.js';
import type { ColumnOverrides, TableOverrides } from './overrides.js';

export interface MergeOptions {
  /** Follows a column to its present name, where the database can tell. */
  readonly trace?: Trace;
  /** What the running command sets, keyed by database name. It takes the place of earlier edits. */
  readonly given?: TableOverrides;
  /** The same columns as the source alone describes them, if the fresh table has overrides. */
  readonly found?: Table;
  /** Earlier columns that the table still has, but the new rows lack. */
  readonly lacking?: readonly Column[];
}

export interface Merged extends Applied {
  readonly absentColumns: readonly AbsentColumn[];
}

/** If a source changes one of these, an earlier edit may now mislabel the values. */
const MEANINGS = ['unit', 'coosys', 'timesys'] as const;

export function keepEdits(edits: Edits, fresh: Table, options: MergeOptions = {}): Merged {
  const { given = {}, trace } = options;
  const columns = listColumns(fresh);
  const matches = matchColumns(edits.columns, columns, trace);
  const warnings: string[] = [];

  const changes = new Map(columns.map((column): [Column, ColumnOverrides] => [column, {}]));
  for (const [edit, column] of matches) changes.set(column, { ...edit.changes });
  const hide = (column: Column) => changes.set(column, { ...changes.get(column), hidden: true });
  // A hidden name stays hidden even when it has passed to another column.
  const hiddenNames = new Set(edits.columns.filter(isHidden).map(({ edited }) => keyOf(edited)));
  for (const column of columns) if (hiddenNames.has(keyOf(column))) hide(column);
  for (const [column, was] of possibleRenames(edits, columns, matches, options)) {
    if (given.columns?.get(dbNameOf(column))?.hidden !== undefined) continue;
    hide(column);
    warnings.push(
      `${labelOf(fresh)}: The new column \`${column.name}\` is hidden, since it may be the hidden ` +
        `\`${was.name}\` under another name. If it is not, run ` +
        `\`tapwell publish ${commandNameOf(fresh)} --show ${column.name}\`.`,
    );
  }
  const kept = new Map(
    columns.map((column) => {
      const name = dbNameOf(column);
      return [name, without(changes.get(column)!, given.columns?.get(name))];
    }),
  );
  const declared = listColumns(options.found ?? fresh);
  for (const [edit, column] of matches) {
    const source = declared[columns.indexOf(column)]!;
    warnings.push(...conflicts(fresh, edit, source, kept.get(dbNameOf(column))!));
  }

  const table = applyEach(fresh, kept, warnings, (renamed) => {
    const nameOf = (name: string) => {
      const edit = edits.columns.find(({ edited }) => edited.name === name && !edited.hidden);
      const column = edit && matches.get(edit);
      return column ? listColumns(renamed)[columns.indexOf(column)]!.name : name;
    };
    return withColumnNames(without(edits.table, given), nameOf);
  });
  const absentColumns = edits.columns
    .filter((edit) => !matches.has(edit) && Object.keys(edit.changes).length > 0)
    .filter(({ edited }) => !columns.some((column) => keyOf(column) === keyOf(edited)))
    .map(({ found, edited }) => ({ found, edited }));
  return { table, warnings, absentColumns };
}

const isHidden = ({ edited }: ColumnEdit) => edited.hidden === true;

/**
 * Finds the new columns that may be a hidden column under another name, and pairs them with it.
 * That is so if the hidden one vanished in this same change, and they hold the same kind of value.
 */
function possibleRenames(
  edits: Edits,
  columns: readonly ListedColumn[],
  matches: ReadonlyMap<ColumnEdit, Column>,
  { trace, lacking = [] }: MergeOptions,
): Map<Column, Column> {
  const vanished = edits.columns.filter((edit) => {
    if (!isHidden(edit) || edit.absent) return false;
    if (matches.has(edit))
      return lacking.some((column) => dbNameOf(column) === dbNameOf(edit.edited));
    return trace?.(edit.edited) === undefined;
  });
  const known = new Set(matches.values());
  const suspects = columns.flatMap((column, place) => {
    const was = vanished.find(({ edited }) => kindOf(edited) === kindOf(column));
    return was && !known.has(column) ? [{ column, place, was }] : [];
  });
  // If no column at all is left, this is another table, and only the same place is suspicious.
  const likely =
    suspects.length < columns.length
      ? suspects
      : suspects.filter(
          ({ place }) => columns.length > 1 && vanished.includes(edits.columns[place]!),
        );
  return new Map(likely.map(({ column, was }) => [column, was.edited]));
}

function kindOf(column: Column): string {
  return storageOf(column).type.replace(/^(int|float)\d$/, 'number');
}

function conflicts(table: Table, edit: ColumnEdit, column: Column, kept: ColumnOverrides) {
  const show = (value: unknown) => (typeof value === 'string' ? value : JSON.stringify(value));
  return MEANINGS.filter(
    (key) =>
      kept[key] !== undefined &&
      column[key] !== undefined &&
      ![kept[key], edit.found[key]].some((value) => isDeepStrictEqual(value, column[key])),
  ).map(
    (key) =>
      `${labelOf(table)}: \`${edit.edited.name}\` keeps its ${key}, ${show(kept[key] ?? 'none')}, ` +
      `although its source now says ${show(column[key])}. \`tapwell metadata apply\` changes it.`,
  );
}

/** Applies as many of the edits as still fit, and adds a warning for each of the others. */
function applyEach(
  fresh: Table,
  columns: ReadonlyMap<string, ColumnOverrides>,
  warnings: string[],
  tableEdits: (renamed: Table) => TableOverrides,
): Table {
  let table = fresh;
  const attempt = (edits: TableOverrides, problems = warnings): boolean => {
    try {
      table = applyMetadata(table, edits).table;
      return true;
    } catch (error) {
      if (!(error instanceof TapwellError)) throw error;
      problems.push(`An earlier edit no longer fits, and is dropped. ${error.message}`);
      return false;
    }
  };
  const edited = [...columns].filter(([, changes]) => Object.keys(changes).length > 0);
  if (!attempt({ columns: new Map(edited) }, [])) {
    // Whatever else fails, a hidden column stays hidden.
    const hidden = edited.filter(([, { hidden }]) => hidden).map(([name]) => name);
    table = applyMetadata(table, {
      columns: new Map(hidden.map((name) => [name, { hidden: true }])),
    }).table;
    for (const edit of edited) attempt({ columns: new Map([edit]) });
  }
  const { position, foreignKeys, ...texts } = tableEdits(table);
  for (const edits of [texts, { position }, { foreignKeys }]) attempt(edits);
  return table;
}

function withColumnNames(edits: TableOverrides, nameOf: (name: string) => string): TableOverrides {
  const { position, foreignKeys } = edits;
  return {
    ...edits,
    position: position && { ra: nameOf(position.ra), dec: nameOf(position.dec) },
    foreignKeys:
      foreignKeys &&
      foreignKeys.map((key) => ({
        ...key,
        columns: new Map([...key.columns].map(([from, to]) => [nameOf(from), to])),
      })),
  };
}

/** Returns the properties of `edits` that `given` leaves undefined. */
function without<Value extends object>(edits: Value, given: Partial<Value> = {}): Value {
  const entries = Object.entries(edits).filter(([key]) => given[key as keyof Value] === undefined);
  return Object.fromEntries(entries) as Value;
}
