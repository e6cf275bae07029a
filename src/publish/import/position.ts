/** Decides which columns hold an import's position, and which columns must be derived for it. */
import { TapwellError } from '../../base/errors.js';
import { isString } from '../../formats/read/text/values.js';
import { type Axis, degreesIn } from '../../model/angles.js';
import { describeFrame } from '../../model/column-frame.js';
import {
  findColumn,
  listColumns,
  type ListedColumn,
  PUBLISHED_NAME_FIRST,
  unknownColumn,
} from '../../model/columns.js';
import type { PositionColumns, PositionSource } from '../../model/positions.js';
import { AXES, isInDegrees, isNumber, POSITION_UCDS } from '../../model/positions.js';
import { dbNameOf, type DerivedColumn, type Table } from '../../model/table.js';
import { conversionToIcrs } from '../../region/to-icrs.js';
import { Derivation } from './derive.js';

export type Position = PositionColumns<ListedColumn>;

const SUFFIX = '_deg';
const AXIS_NAMES = { ra: 'Right ascension', dec: 'Declination' };

/**
 * Looks up the named position columns. The name of a derived column that does not exist yet selects
 * its source column.
 */
export function namedPosition(
  columns: readonly ListedColumn[],
  names: Record<Axis, string>,
): Position {
  const [ra, dec] = AXES.map((axis) => {
    const name = names[axis];
    const column = findColumn(columns, name, PUBLISHED_NAME_FIRST) ?? sourceOf(name, columns);
    if (column === undefined) throw unknownColumn(name, columns, 'for the position');
    if (isString(column) || (isNumber(column) && degreesIn(column) !== undefined)) return column;
    throw new TapwellError('type-mismatch', `\`${column.name}\` does not hold an angle.`, {
      hint: 'If it does, give its unit with --unit, or its type with --type.',
    });
  });
  if (ra === dec)
    throw new TapwellError('bad-parameter', 'A position needs two different columns.');
  return { ra: ra!, dec: dec! };
}

function sourceOf(derived: string, columns: readonly ListedColumn[]) {
  return derived.endsWith(SUFFIX)
    ? findColumn(columns, derived.slice(0, -SUFFIX.length))
    : undefined;
}

/** Plans a new column for one axis. Returns undefined if the source is already in ICRS degrees. */
export function planDerivation(
  axis: Axis,
  source: PositionSource<ListedColumn>,
  columns: readonly ListedColumn[],
): Derivation | undefined {
  const { frame } = source;
  if (frame === undefined && isInDegrees(source[axis])) return undefined;
  const { column: first } = source[axis][0]!;
  if (frame && conversionToIcrs(frame) === undefined) {
    const reason = `\`${first.name}\` is in the frame ${describeFrame(frame)}, which cannot be converted to ICRS.`;
    throw new TapwellError('bad-parameter', reason, { hint: 'Name another position, or none.' });
  }
  const stem = source[axis].length > 1 ? { ra: 'RA', dec: 'DE' }[axis] : dbNameOf(first);
  let name = frame ? `${axis}_icrs` : stem + SUFFIX;
  while (findColumn(columns, name)) name += '_';
  const from = (frame ? [...source.ra, ...source.dec] : source[axis]).map(
    ({ column }) => column.name,
  );
  const coosys = frame ? { system: 'ICRS' } : first.coosys;
  return new Derivation(axis, source, {
    name,
    datatype: 'double',
    unit: 'deg',
    ucd: POSITION_UCDS[axis],
    description: `${AXIS_NAMES[axis]} in degrees${frame ? ' (ICRS)' : ''}, derived from ${from.join(', ')}`,
    ...(coosys && { coosys }),
  });
}

/** Returns the derivations of an existing table, so that an append fills the same columns. */
export function existingDerivations(table: Table, columns: readonly ListedColumn[]): Derivation[] {
  const stored = (name: string) => columns.find((column) => dbNameOf(column) === name);
  return derivedColumnsOf(table, columns).flatMap((derived) => {
    const source = mapSource(derived.source, stored);
    const isWhole = [...source.ra, ...source.dec].every(({ column }) => column !== undefined);
    const column = stored(derived.name);
    if (column === undefined || !isWhole) return [];
    return new Derivation(derived.axis, source as PositionSource<ListedColumn>, column);
  });
}

/** Lists the columns that an import has derived, whichever release recorded them. */
export function derivedColumnsOf(
  table: Table,
  columns: readonly ListedColumn[] = listColumns(table),
): readonly DerivedColumn[] {
  return table.derivedColumns ?? (table.origin === 'publish' ? [] : derivedByName(table, columns));
}

/** In stored format 1, only the name of a position column says that it is derived. */
function derivedByName({ position }: Table, columns: readonly ListedColumn[]): DerivedColumn[] {
  return AXES.flatMap((axis) => {
    const column = position && findColumn(columns, position[axis], PUBLISHED_NAME_FIRST);
    const from = column && sourceOf(dbNameOf(column), columns);
    if (from === undefined || isInDegrees([{ column: from }])) return [];
    const source = { ra: [], dec: [], [axis]: [{ column: dbNameOf(from) }] };
    return { name: dbNameOf(column!), axis, source };
  });
}

/** Describes a derivation for the catalogue. `column` is its column, with its final names. */
export function recordOf({ axis, source, axesRead }: Derivation, column: ListedColumn) {
  const unread = AXES.filter((other) => !axesRead.includes(other)).map(
    (other) => [other, []] as const,
  );
  const names = { ...mapSource(source, dbNameOf), ...Object.fromEntries(unread) };
  return { name: dbNameOf(column), axis, source: names } satisfies DerivedColumn;
}

function mapSource<From, To>(source: PositionSource<From>, change: (column: From) => To) {
  const [ra, dec] = AXES.map((axis) =>
    source[axis].map((part) => ({ ...part, column: change(part.column) })),
  );
  return { ...source, ra: ra!, dec: dec! };
}
