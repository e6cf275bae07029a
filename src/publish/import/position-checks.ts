/** Checks the loaded values of a position, and writes errors and warnings about them. */
import type { ClientBase } from 'pg';
import { identifier, sql } from '../../base/sql.js';
import { counted } from '../../base/words.js';
import { statedUnit } from '../../model/angles.js';
import { AXES } from '../../model/positions.js';
import { dbNameOf } from '../../model/table.js';
import type { Derivation } from './derive.js';
import type { Position } from './position.js';
import type { Relation } from './target.js';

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
  const inDegrees = derivations.find(
    ({ likeDms, converted, failed }) => likeDms > 0 && 2 * likeDms >= converted + failed,
  );
  if (inDegrees) return dmsAdvice(inDegrees);
  const unread = derivations.find(({ failed, converted }) => failed > converted);
  if (unread) return `${sourcesOf(unread)} does not hold angles: see ${unread.firstFailure}.`;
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

/** Returns warnings about the rows for which a derived column is NULL, or may be wrong. */
export function derivationWarnings(derivation: Derivation): string[] {
  const { column, failed, firstFailure, likeDms, zeroDegrees, axis } = derivation;
  const warnings = [];
  const advice = likeDms > 0 ? ` ${dmsAdvice(derivation)}` : '';
  if (failed > 0) {
    warnings.push(
      `\`${column.name}\` is NULL where ${sourcesOf(derivation)} is no angle (${failed} in all), as for ${firstFailure}.${advice}`,
    );
  } else if (likeDms > 0) {
    warnings.push(advice.trim());
  }
  if (axis === 'dec' && zeroDegrees.unsigned > 0 && zeroDegrees.signed === 0) {
    const { name } = derivation.source.dec[0]!.column;
    warnings.push(
      `\`${name}\` is 0 in ${counted(zeroDegrees.unsigned, 'row')}, and no column gives the sign. Those declinations are taken to be north.`,
    );
  }
  return warnings;
}

export function sourcesOf({ sourceColumns }: Derivation): string {
  return sourceColumns.map(({ name }) => `\`${name}\``).join(', ');
}

function dmsAdvice({ source }: Derivation): string {
  const { name } = source.ra[0]!.column;
  return `\`${name}\` has values that look like degrees, minutes and seconds rather than hours. If they are, pass --unit ${name}=dms.`;
}

/** With at least this many positions, the shape of the area that they cover is evidence too. */
const ROWS_THAT_SHOW_A_SHAPE = 10;

/**
 * Columns that state no unit are assumed to be in degrees. Returns a warning if their range
 * suggests radians or hours instead. A few rows show little, so if nobody has looked at the columns
 * (`guessed`), any that could be hours get the warning.
 */
export function unitWarning(
  { ra, dec }: Position,
  extent: Extent,
  guessed: boolean,
): string | undefined {
  const { count, minRa, maxRa, minDec, maxDec } = extent;
  if (statedUnit(ra) !== undefined || count === 0) return undefined;
  const assumed = `\`${ra.name}\` is taken to be in degrees, but`;
  if (minRa >= -Math.PI && maxRa <= 2 * Math.PI && Math.max(-minDec, maxDec) <= Math.PI / 2) {
    return `${assumed} its range suggests radians. If so, pass --unit ${ra.name}=rad --unit ${dec.name}=rad.`;
  }
  // A field in hours looks far taller than it is wide, unless it goes most of the way round.
  const width = maxRa - minRa;
  const isSquareField = maxDec - minDec <= 2 * width && width < 18;
  if (
    minRa >= 0 &&
    maxRa <= 24 &&
    (!isSquareField || (guessed && count < ROWS_THAT_SHOW_A_SHAPE))
  ) {
    return `${assumed} its range suggests hours. If so, pass --unit ${ra.name}=h.`;
  }
  return undefined;
}
