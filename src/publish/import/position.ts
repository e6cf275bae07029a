/** Resolves an import's position columns, converts them to degrees, and checks their range. */
import type { ClientBase } from 'pg';
import { TapwellError } from '../../base/errors.js';
import { identifier, sql } from '../../base/sql.js';
import { COPY_NULL } from '../../formats/read/copy-text.js';
import { quoted } from '../../formats/read/errors.js';
import { isString } from '../../formats/read/text/values.js';
import { isMissing } from '../../formats/read/text/words.js';
import { unescapeCopy } from '../../formats/write/text-values.js';
import {
  findColumn,
  type ListedColumn,
  PUBLISHED_NAME_FIRST,
  unknownColumn,
} from '../../model/columns.js';
import type { Axis, PositionColumns } from '../../model/positions.js';
import { AXES, degreesIn, isNumber, parseAngle, POSITION_UCDS } from '../../model/positions.js';
import { dbNameOf } from '../../model/table.js';
import type { Relation } from './target.js';

export type Position = PositionColumns<ListedColumn>;

const SUFFIX = '_deg';
const AXIS_NAMES = { ra: 'Right ascension', dec: 'Declination' };

/** Derives a column in degrees from text or from another unit, and counts the failures. */
export class Derivation {
  converted = 0;
  failed = 0;
  firstFailure: string | undefined;

  constructor(
    readonly axis: Axis,
    readonly source: ListedColumn,
    readonly column: ListedColumn,
  ) {}

  converter(input: string): (cell: string, row: number) => string {
    const factor = degreesIn(this.source);
    if (isNumber(this.source)) return (cell) => String(Number(cell) * factor!);
    const dms = /^"?d:?m:?s"?$/.test(this.source.unit ?? '');
    return (cell, row) => {
      const text = unescapeCopy(cell);
      const degrees = parseAngle(text, this.axis, dms, factor);
      if (degrees !== undefined) this.converted++;
      else if (!isMissing(text.trim())) {
        this.failed++;
        this.firstFailure ??= `${quoted(text)} in row ${row} of ${input}`;
      }
      return degrees === undefined ? COPY_NULL : String(degrees);
    };
  }
}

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

export function sourceOf(derived: string, columns: readonly ListedColumn[]) {
  return derived.endsWith(SUFFIX)
    ? findColumn(columns, derived.slice(0, -SUFFIX.length))
    : undefined;
}

/** Plans a derived column in degrees. Returns undefined if `source` is already in degrees. */
export function derivationFor(axis: Axis, source: ListedColumn, columns: readonly ListedColumn[]) {
  if (isNumber(source) && degreesIn(source) === 1) return undefined;
  let name = dbNameOf(source) + SUFFIX;
  while (findColumn(columns, name)) name += '_';
  return new Derivation(axis, source, {
    name,
    datatype: 'double',
    unit: 'deg',
    ucd: POSITION_UCDS[axis],
    description: `${AXIS_NAMES[axis]} in degrees, derived from ${source.name}`,
    ...(source.coosys && { coosys: source.coosys }),
  });
}

export interface Extent {
  readonly count: number;
  readonly minRa: number;
  readonly maxRa: number;
  readonly minDec: number;
  readonly maxDec: number;
}

export async function measureExtent(client: ClientBase, relation: Relation, position: Position) {
  const [ra, dec] = AXES.map((axis) => sql`${identifier(dbNameOf(position[axis]))}::float8`);
  const { rows } = await client.query<Extent>(
    sql`SELECT count(*)::float8 AS count, min(${ra!}) AS "minRa", max(${ra!}) AS "maxRa",
          min(${dec!}) AS "minDec", max(${dec!}) AS "maxDec"
        FROM ${identifier(...relation)} WHERE ${ra!} <> 'NaN' AND ${dec!} <> 'NaN'`,
  );
  return rows[0]!;
}

/** Returns the reason why these columns cannot be a position, or undefined if they can. */
export function positionProblem(
  { ra, dec }: Position,
  extent: Extent,
  derivations: readonly Derivation[],
) {
  const unread = derivations.find(({ failed, converted }) => failed > converted);
  if (unread) return `\`${unread.source.name}\` does not hold angles: see ${unread.firstFailure}.`;
  const beyond = (limit: number, ...values: number[]) =>
    values.find((value) => !(Math.abs(value) <= limit));
  const [badRa, badDec] = [
    beyond(360, extent.minRa, extent.maxRa),
    beyond(90, extent.minDec, extent.maxDec),
  ];
  if (badDec !== undefined) return `\`${dec.name}\` holds ${badDec}, which is no declination.`;
  if (badRa !== undefined) return `\`${ra.name}\` holds ${badRa}, which is no right ascension.`;
  return undefined;
}

/** With at least this many positions, a narrow range is unlikely to be chance. */
const MIN_ROWS_FOR_UNIT_WARNING = 10;

/**
 * Columns without a unit are assumed to be in degrees. Returns a warning if their range suggests
 * radians or hours instead.
 */
export function unitWarning({ ra, dec }: Position, extent: Extent): string | undefined {
  const { count, minRa, maxRa, minDec, maxDec } = extent;
  if (ra.unit !== undefined || count < MIN_ROWS_FOR_UNIT_WARNING) return undefined;
  const assumed = `\`${ra.name}\` is taken to be in degrees, but`;
  if (minRa >= -Math.PI && maxRa <= 2 * Math.PI && Math.max(-minDec, maxDec) <= Math.PI / 2) {
    return `${assumed} its range suggests radians. If so, pass --unit ${ra.name}=rad --unit ${dec.name}=rad.`;
  }
  if (minRa >= 0 && maxRa <= 24 && maxDec - minDec > 2 * (maxRa - minRa)) {
    return `${assumed} its range suggests hours. If so, pass --unit ${ra.name}=h.`;
  }
  return undefined;
}
