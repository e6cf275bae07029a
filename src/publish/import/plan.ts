/** Plans the columns, position and indexes of an imported table, before any row is loaded. */
import { withDbNames } from '../../db/load.js';
import type { Axis } from '../../model/angles.js';
import {
  listColumns,
  type ListedColumn,
  PUBLISHED_NAME_FIRST,
  splitColumns,
  unknownColumn,
} from '../../model/columns.js';
import { AXES, listPositions, positionFrom, type PositionSource } from '../../model/positions.js';
import type { Table } from '../../model/table.js';
import { applyMetadata, findColumn, type LocatedOverrides } from '../metadata/index.js';
import { Derivation } from './derive.js';
import { existingDerivations, namedPosition, planDerivation, recordOf } from './position.js';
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
  const existing = existingDerivations(base, columns);
  const source = guessedPosition
    ? listPositions(described.table.columns)[0]
    : sourceOfNamed(overrides.position, described.table, columns);
  const [ra, dec] = AXES.map(
    (axis) =>
      source &&
      (existing.find((old) => derivesSameAngle(old, axis, source)) ??
        planDerivation(axis, source, columns) ??
        source[axis][0]!),
  );
  const fresh = [ra, dec].filter(
    (made): made is Derivation => made instanceof Derivation && !existing.includes(made),
  );
  const derivations = [...existing, ...fresh];

  const added = withDbNames([...columns, ...fresh.map(({ column }) => column)]).slice(
    columns.length,
  );
  const all = [...columns, ...added];
  const derivedColumns = derivations.map((derivation, at) =>
    recordOf(derivation, added[at - existing.length] ?? derivation.column),
  );
  const position = ra && dec && { ra: ra.column.name, dec: dec.column.name };
  const { table, warnings } = applyMetadata(
    {
      ...described.table,
      ...splitColumns(all),
      position,
      ...(derivations[0] && { derivedColumns }),
    },
    { ...overrides, columns: late, position: undefined },
  );
  return {
    table: { ...table, ...splitColumns(markIndexes(listColumns(table), overrides, primaryKey)) },
    derivations,
    guessedPosition,
    warnings: [...described.warnings, ...warnings],
  };
}

/** An append that names no position keeps the table's own as it is, whatever its frame. */
function sourceOfNamed(
  names: LocatedOverrides['position'],
  { position }: Table,
  columns: readonly ListedColumn[],
): PositionSource<ListedColumn> | undefined {
  if (names === undefined) {
    return position && { ...positionFrom(namedPosition(columns, position)), frame: undefined };
  }
  if (names === null) return undefined;
  // An exported metadata file names the derived columns, which do not exist yet.
  const deriving = listPositions(columns).find((source) =>
    AXES.every((axis) => planDerivation(axis, source, columns)?.column.name === names[axis]),
  );
  return deriving ?? positionFrom(namedPosition(columns, names), columns);
}

function derivesSameAngle(old: Derivation, axis: Axis, source: PositionSource<ListedColumn>) {
  return old.axis === axis && old.source[axis][0]!.column === source[axis][0]!.column;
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
