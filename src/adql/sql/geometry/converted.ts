/** Recognises positions that a query converts to another frame, and writes their coordinates. */
import { type Sql, sql, text } from '../../../base/sql.js';
import { type Frame, frameOfField, rotationBetween } from '../../../region/frames.js';
import { sameValue } from '../../check/same-value.js';
import { isTableColumn, type Value } from '../../checked.js';
import type { SqlWriter } from '../../functions/declaration.js';
import { isNodeOf } from '../../geometry-nodes.js';

export interface ConvertedPoint {
  readonly point: Value;
  readonly from: Frame;
  readonly to: Frame;
}

/** Returns the point behind a conversion that moves it, also if that is taken apart and rebuilt. */
export function convertedPointOf(value: Value): ConvertedPoint | undefined {
  if (isNodeOf(value, 'point')) {
    const [lon, lat] = value.args;
    const isRebuilt =
      isNodeOf(lon, 'coord1') && isNodeOf(lat, 'coord2') && sameValue(lon.args[0], lat.args[0]);
    return isRebuilt ? convertedPointOf(lon.args[0]) : undefined;
  }
  if (!isNodeOf(value, 'convertFrame') || value.type.kind !== 'point') return undefined;
  const [given] = value.args;
  const [from, to] = [frameOfField(given.type), value.type.frame];
  if (from === undefined || to === undefined || !rotationBetween(from, to)) return undefined;
  const isLabel = isNodeOf(given, 'castToShape') && given.args[0].type.kind === 'point';
  return { point: isLabel ? given.args[0] : given, from, to };
}

/**
 * Writes a converted point, or one of its coordinates, as a call that PostgreSQL inlines. Returns
 * undefined unless the point is made of two plain columns, since it would not be inlined then.
 */
export function inlineConversionSql(
  value: Value,
  part: 'longitude' | 'latitude' | 'point',
  writer: SqlWriter,
): Sql | undefined {
  const converted = convertedPointOf(value);
  const numbers = converted && plainCoordinatesOf(converted.point);
  if (!numbers) return undefined;
  const name = {
    longitude: sql`tapwell.converted_longitude`,
    latitude: sql`tapwell.converted_latitude`,
    point: sql`tapwell.converted_point`,
  }[part];
  const [lon, lat] = numbers.map((number) => writer.value(number));
  return sql`${name}(${lon!}, ${lat!}, ${text(converted.from)}, ${text(converted.to)})`;
}

export function plainCoordinatesOf(point: Value): readonly Value[] | undefined {
  return isNodeOf(point, 'point') && point.args.every(isTableColumn) ? point.args : undefined;
}
