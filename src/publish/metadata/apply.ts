/** Applies an operator's overrides to a table's description, without saving anything. */
import { TapwellError } from '../../base/errors.js';
import { patch } from '../../base/patch.js';
import { didYouMean } from '../../base/suggest.js';
import { isDms } from '../../model/angles.js';
import { attributionOf } from '../../model/attribution.js';
import {
  findColumn,
  listColumns,
  type ListedColumn,
  PUBLISHED_NAME_FIRST,
  splitColumns,
} from '../../model/columns.js';
import { storageOf, storageSql } from '../../model/field.js';
import { renameInExpression } from '../../model/obscore.js';
import { findPosition } from '../../model/positions.js';
import {
  type Column,
  dbNameOf,
  type ForeignKey,
  type ObsCoreMapping,
  type SkyIndex,
  type Table,
} from '../../model/table.js';
import { unitProblem } from '../../model/units/index.js';
import type { LocatedOverrides } from './file.js';
import { linkProblem } from './links.js';
import type { ColumnOverrides, ForeignKeyOverride } from './overrides.js';
import { ucdProblem } from './ucd.js';

export interface Applied {
  readonly table: Table;
  readonly warnings: readonly string[];
}

/** Formats a problem as a message that starts with the location of the key in the file. */
type Report = (keys: readonly PropertyKey[], problem: string) => string;

/**
 * Returns the changed table. A renamed column keeps its former name as `dbName`, and a hidden one
 * moves to `hiddenColumns`. The position, keys and sky indexes follow a rename, and are removed
 * when one of their columns is hidden.
 */
export function applyMetadata(table: Table, overrides: LocatedOverrides): Applied {
  const label = `${table.schema}.${table.name}`;
  const report: Report = (keys, problem) => `${overrides.locate?.(...keys) ?? label}: ${problem}`;
  const warnings: string[] = [];

  const before = listColumns(table);
  const after = [...before];
  for (const [key, changes] of overrides.columns ?? []) {
    const column = findColumn(before, key) ?? noSuchColumn(key, before, ['columns', key], report);
    const place = before.indexOf(column);
    after[place] = changeColumn(after[place]!, changes);
    const problem = changes.xtype ? xtypeProblem(after[place]) : undefined;
    if (problem) throw badFile(report(['columns', key, 'xtype'], problem));
    for (const [property, problem] of columnProblems(after[place], changes)) {
      warnings.push(report(['columns', key, property], problem));
    }
  }
  checkNames(after, report);
  checkLinks(after, overrides, report, warnings);

  /** Resolves a column name that the table already used. `written` resolves one from the file. */
  const carried: Resolve = (name) => after[before.findIndex((column) => column.name === name)];
  const written = (...keys: PropertyKey[]): Resolve => {
    return (name) =>
      findColumn(after, name, PUBLISHED_NAME_FIRST) ?? noSuchColumn(name, after, keys, report);
  };

  const wanted = overrides.position === undefined ? table.position : overrides.position;
  const resolvePosition = overrides.position ? written('position') : carried;
  if (overrides.position) checkPosition(overrides.position, resolvePosition, report, warnings);
  const position = wanted ? movePair(wanted, resolvePosition) : undefined;
  if (wanted && !position) {
    warnings.push(report(['position'], 'The table has no position while its column is hidden.'));
  }

  const foreignKeys =
    overrides.foreignKeys === undefined
      ? table.foreignKeys?.flatMap((key) => moveKey(key, carried))
      : overrides.foreignKeys?.flatMap((key, index) =>
          moveKey(foreignKeyOf(key, table), written('foreignKeys', index)),
        );

  const changed = patch(table, {
    description: overrides.description,
    utype: overrides.utype,
    ...attributionOf(overrides),
    obscore: overrides.obscore && withSourceNames(overrides.obscore, after),
    hiddenColumns: null,
    position: position ?? null,
    foreignKeys: foreignKeys?.length ? foreignKeys : null,
    skyIndexes: table.skyIndexes?.flatMap((index) => moveIndex(index, carried) ?? []),
  });
  return { table: patch(changed, splitColumns(after)), warnings };
}

/** Applies overrides to a table that exists, where a new UCD or name can reveal its position. */
export function editTable(before: Table, overrides: LocatedOverrides): Applied {
  const { table, warnings } = applyMetadata(before, overrides);
  const unused = [...(overrides.columns ?? [])]
    .filter(([, { type }]) => type !== undefined)
    .map(([name]) => overrides.locate?.('columns', name) ?? `${table.schema}.${table.name}`)
    .map((place) => `${place}: Only import acts on \`type\`.`);
  const isOpen =
    overrides.position === undefined && !table.position && !findPosition(before.columns);
  const position = isOpen ? findPosition(table.columns) : undefined;
  return { table: patch(table, { position }), warnings: [...warnings, ...unused] };
}

/** Lists the xtypes that fix a column's arraysize (DALI 1.1, section 3.3). */
const ARRAYSIZES: ReadonlyMap<unknown, string> = new Map([
  ['interval', '2'],
  ['point', '2'],
  ['circle', '3'],
]);

export function changeColumn(column: ListedColumn, { type, index, ...changes }: ColumnOverrides) {
  const arraysize = column.arraysize === '*' ? ARRAYSIZES.get(changes.xtype) : undefined;
  const changed = patch<ListedColumn>(column, { ...changes, arraysize });
  const dbType = column.dbType ?? storageSql(column);
  return patch(changed, {
    dbName: dbNameOf(column) === changed.name ? null : dbNameOf(column),
    // An xtype can change the type that a query must deliver, but not the one that is stored.
    dbType: dbType === storageSql(changed) ? null : dbType,
  });
}

function* columnProblems(column: Column, { unit, ucd }: ColumnOverrides) {
  const problems = {
    unit: unit && !isDms(column) && unitProblem(unit),
    ucd: ucd && ucdProblem(ucd),
  };
  const of = `of \`${column.name}\` is malformed.`;
  if (problems.unit) yield ['unit', `The unit \`${unit}\` ${of} ${problems.unit}`] as const;
  if (problems.ucd) yield ['ucd', `The UCD \`${ucd}\` ${of} ${problems.ucd}`] as const;
}

/** Explains why a column cannot have its xtype (DALI 1.1, section 3.3). Other xtypes always fit. */
export function xtypeProblem(column: Column): string | undefined {
  const { type, array } = storageOf(column);
  const needs = (what: string) =>
    `The xtype \`${column.xtype}\` needs ${what}, which \`${column.name}\` does not hold.`;
  switch (column.xtype) {
    case 'timestamp':
      return type === 'timestamp' ? undefined : needs('dates or text');
    case 'interval':
      return array && /^(int|float)/.test(type) ? undefined : needs('an array of numbers');
    case 'point':
    case 'circle':
    case 'polygon':
      return array && type.startsWith('float') ? undefined : needs('an array of degrees');
    default:
      return undefined;
  }
}

function checkNames(columns: readonly ListedColumn[], report: Report): void {
  const names = new Set<string>();
  for (const { name } of columns.filter(({ hidden }) => !hidden)) {
    if (names.has(name)) throw badFile(report(['columns'], `Two columns are called \`${name}\`.`));
    names.add(name);
  }
  if (names.size === 0 && columns.length > 0) {
    throw badFile(report(['columns'], 'Every column is hidden.'));
  }
}

function checkLinks(
  columns: readonly Column[],
  overrides: LocatedOverrides,
  report: Report,
  warnings: string[],
): void {
  for (const [key, { link, linkId }] of overrides.columns ?? []) {
    const column = link || linkId ? findColumn(columns, key) : undefined;
    const problem = column && linkProblem(column, columns);
    if (problem) throw badFile(report(['columns', key], problem));
    if (link && !columns.some((other) => other.linkId || other.name === 'obs_publisher_did')) {
      warnings.push(
        report(['columns', key], 'The link is not served until a column has `linkId: true`.'),
      );
    }
  }
}

type Resolve = (name: string) => ListedColumn | undefined;
type Pair = NonNullable<Table['position']>;

function checkPosition(pair: Pair, resolve: Resolve, report: Report, warnings: string[]): void {
  if (resolve(pair.ra) === resolve(pair.dec)) {
    throw badFile(report(['position'], 'A position needs two different columns.'));
  }
  for (const column of [resolve(pair.ra)!, resolve(pair.dec)!]) {
    if (!/^(int|float)\d$/.test(storageSql(column))) {
      throw badFile(report(['position'], `\`${column.name}\` does not hold a number of degrees.`));
    }
    if (column.unit !== undefined && !/^deg/i.test(column.unit)) {
      const problem = `\`${column.name}\` is in ${column.unit}, but a position is read as degrees.`;
      warnings.push(report(['position'], problem));
    }
  }
}

function shownName(name: string, resolve: Resolve): string | undefined {
  const column = resolve(name);
  return column?.hidden ? undefined : column?.name;
}

function movePair<Moved extends Pair>(pair: Moved, resolve: Resolve): Moved | undefined {
  const [ra, dec] = [shownName(pair.ra, resolve), shownName(pair.dec, resolve)];
  return ra === undefined || dec === undefined ? undefined : { ...pair, ra, dec };
}

function moveIndex(index: SkyIndex, resolve: Resolve): SkyIndex | undefined {
  if ('ra' in index) return movePair(index, resolve);
  const column = shownName(index.column, resolve);
  return column === undefined ? undefined : { ...index, column };
}

function moveKey(key: ForeignKey, resolve: Resolve): ForeignKey[] {
  const columns = key.columns.flatMap(({ from, to }) => {
    const name = shownName(from, resolve);
    return name === undefined ? [] : [{ from: name, to }];
  });
  return columns.length === key.columns.length ? [{ ...key, columns }] : [];
}

function foreignKeyOf({ target, columns, description }: ForeignKeyOverride, table: Table) {
  const dot = target.indexOf('.');
  const key: ForeignKey = {
    target: { schema: dot < 0 ? table.schema : target.slice(0, dot), name: target.slice(dot + 1) },
    columns: [...columns].map(([from, to]) => ({ from, to })),
  };
  return patch(key, { description });
}

/** A mapping keeps the columns' names in the database, so that it outlasts a change of name. */
function withSourceNames(mapping: ObsCoreMapping, columns: readonly ListedColumn[]) {
  const renamed = Object.entries(mapping.columns ?? {}).map(([name, expression = '']) => {
    return [name, renameInExpression(expression, columns, dbNameOf)] as const;
  });
  return patch(mapping, { columns: mapping.columns && Object.fromEntries(renamed) });
}

function noSuchColumn(
  name: string,
  columns: readonly Column[],
  keys: readonly PropertyKey[],
  report: Report,
): never {
  const names = columns.flatMap((column) => [column.name, dbNameOf(column)]);
  throw new TapwellError('unknown-column', report(keys, `There is no column \`${name}\`.`), {
    hint: didYouMean(name, names),
  });
}

function badFile(reason: string): TapwellError {
  return new TapwellError('bad-file', reason);
}
