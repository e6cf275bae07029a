/** Plans the columns, position and indexes of an imported table, before any row is loaded. */
import { withDbNames } from '../../db/load.js';
import {
  listColumns,
  type ListedColumn,
  PUBLISHED_NAME_FIRST,
  splitColumns,
  unknownColumn,
} from '../../model/columns.js';
import { AXES, findPositionColumns } from '../../model/positions.js';
import { dbNameOf, type Table } from '../../model/table.js';
import { applyMetadata, findColumn, type LocatedOverrides } from '../metadata/index.js';
import { Derivation, derivationFor, namedPosition, type Position, sourceOf } from './position.js';
import type { Unified } from './unify.js';

export interface PlanOptions {
  readonly overrides?: LocatedOverrides;
  /** The names of the primary key's columns. */
  readonly primaryKey?: readonly string[];
}

export interface Plan {
  /** The planned table. The merged columns of the inputs come first, in their order. */
  readonly table: Table;
  readonly derivations: readonly Derivation[];
  /** A guessed position is dropped later if the values turn out not to be coordinates. */
  readonly guessedPosition: boolean;
  readonly warnings: readonly string[];
}

/** Plans the table. `base` is the existing table for an append, and otherwise has no columns. */
export function planTable(
  base: Table,
  unified: Unified,
  { overrides = {}, primaryKey }: PlanOptions,
): Plan {
  // Overrides of the inputs' columns are applied first, because they decide which columns are
  // derived. Overrides of derived columns are applied once those columns exist.
  const entries = [...(overrides.columns ?? [])];
  const early = new Map(entries.filter(([key]) => findColumn(unified.columns, key)));
  const late = new Map(entries.filter(([key]) => !early.has(key)));
  const described = applyMetadata(
    { ...base, ...splitColumns(unified.columns) },
    { columns: early, locate: overrides.locate },
  );

  const columns = listColumns(described.table);
  const guessedPosition = overrides.position === undefined && base.columns.length === 0;
  const names = overrides.position === undefined ? described.table.position : overrides.position;
  const sources = guessedPosition
    ? findPositionColumns(described.table.columns)
    : names && namedPosition(columns, names);
  const derivations = sources ? derivationsFor(sources, columns, base) : [];
  const added = derivations
    .map(({ column }) => column)
    .filter((column) => !columns.includes(column));
  const [ra, dec] = AXES.map(
    (axis) => derivations.find((made) => made.axis === axis)?.column ?? sources?.[axis],
  );

  const all = [...columns, ...withDbNames([...columns, ...added]).slice(columns.length)];
  const position = ra && dec && { ra: ra.name, dec: dec.name };
  const { table, warnings } = applyMetadata(
    { ...described.table, ...splitColumns(all), position },
    { ...overrides, columns: late, position: undefined },
  );
  return {
    table: { ...table, ...splitColumns(markIndexes(listColumns(table), overrides, primaryKey)) },
    derivations,
    guessedPosition,
    warnings: [...described.warnings, ...warnings],
  };
}

/**
 * Decides which position columns need a derived column in degrees. If the table already has derived
 * columns, they are computed for appended rows too.
 */
function derivationsFor(
  position: Position,
  columns: readonly ListedColumn[],
  base: Table,
): Derivation[] {
  return AXES.flatMap((axis) => {
    const column = position[axis];
    const source = base.columns.length > 0 ? sourceOf(dbNameOf(column), columns) : undefined;
    if (source && derivationFor(axis, source, columns)) return new Derivation(axis, source, column);
    return derivationFor(axis, column, columns) ?? [];
  });
}

function markIndexes(
  columns: readonly ListedColumn[],
  overrides: LocatedOverrides,
  primaryKey?: readonly string[],
): ListedColumn[] {
  const keys = primaryKey?.map((name) => {
    const column = findColumn(columns, name, PUBLISHED_NAME_FIRST);
    if (column !== undefined) return column;
    throw unknownColumn(name, columns, 'for the primary key');
  });
  const requestedIndexes = new Map(
    [...(overrides.columns ?? [])].map(([key, { index }]) => [findColumn(columns, key), index]),
  );
  return columns.map((listed) => {
    // Each column is stored in its field's own type, so none needs a `dbType`.
    const { primary: wasPrimary, indexed: wasIndexed, dbType, ...column } = listed;
    const primary = keys?.includes(listed) ?? wasPrimary;
    const indexed = primary || (requestedIndexes.get(listed) ?? wasIndexed);
    return { ...column, ...(primary && { primary }), ...(indexed && { indexed }) };
  });
}
