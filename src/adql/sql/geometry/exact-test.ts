/** The exact test of a filter, where it can be better written than the comparison in the query. */
import { sql, trusted } from '../../../base/sql.js';
import type { Region } from '../../../region/shape.js';
import { TOLERANCE } from '../../../region/vector.js';
import type { Call, Comparison, Value } from '../../checked.js';
import { inlineTest, withinDistance } from './inline-test.js';
import { isCallOf, literalOf, numberOf } from './literal.js';
import { coordinatesOf, type Target } from './narrow.js';
import { testSql } from './operations.js';
import { bothWays, spatialTestOf } from './spatial-test.js';
import type { WriteSql } from './values.js';

/** `searched` are the positions that a condition beside this one keeps to a band of declination. */
export function exactTest(
  comparison: Comparison,
  searched: readonly Target[],
): WriteSql | undefined {
  const target = searched.find(({ columns }) => columns.length === 2);
  for (const way of bothWays(comparison)) {
    if (isCallOf(way.left, 'DISTANCE')) return distanceTest(way.left, way, target);
    const test = isCallOf(way.left, 'CONTAINS', 'INTERSECTS') && spatialTestOf(way);
    if (!test) continue;
    const region = target && regionAround(...test.sides);
    if (region) return (writer) => inlineTest(coordinatesOf(target, writer), region);
    return (writer) => testSql(test.call, writer);
  }
  return undefined;
}

/** The literal region in which a table's position must lie, if that is what the test asks. */
function regionAround(inner: Value, outer: Value): Region | undefined {
  if (isCallOf(inner, 'POINT') && literalOf(outer)) return literalOf(outer);
  const point = literalOf(inner);
  if (point?.kind !== 'point' || !isCallOf(outer, 'CIRCLE')) return undefined;
  const radius = numberOf(outer.args[1]!);
  const isOpen = radius !== undefined && isCallOf(outer.args[0]!, 'POINT');
  return isOpen ? { ...point, kind: 'circle', radius } : undefined;
}

/** A distance within the tolerance of its limit equals it, as on the rim of a CIRCLE. */
function distanceTest(left: Call, { operator, right }: Comparison, target?: Target): WriteSql {
  if (operator === '=' || operator === '<>') {
    const excess = operator === '=' ? sql`<=` : sql`>`;
    return (writer) => {
      const difference = sql`${writer.value(left)} - nullif(${writer.value(right)}::float8, 'NaN')`;
      return sql`abs(${difference}) ${excess} tapwell.tolerance()`;
    };
  }
  const includesRim = operator === '<=' || operator === '>';
  const limit = numberOf(right);
  const centre = left.args.map(literalOf).find((region) => region?.kind === 'point');
  const isOpen = left.args.every((point) => isCallOf(point, 'POINT') || literalOf(point));
  if (target && centre && isOpen && limit !== undefined && (includesRim || limit > 0)) {
    const reach = includesRim ? limit + TOLERANCE : limit - Math.min(TOLERANCE, limit * 0.75);
    return (writer) => withinDistance(coordinatesOf(target, writer), centre, reach);
  }
  const adjust = includesRim ? sql`tapwell.just_above` : sql`tapwell.just_below`;
  return (writer) =>
    sql`${writer.value(left)} ${trusted(operator)} ${adjust}(${writer.value(right)}::float8)`;
}
