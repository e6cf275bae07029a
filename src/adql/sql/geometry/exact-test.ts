/** Chooses the exact test of a spatial filter, where a better form exists than the query's own. */
import type { Region } from '../../../region/shape.js';
import { TOLERANCE } from '../../../region/vector.js';
import type { Comparison, Value } from '../../checked.js';
import {
  type ExactCondition,
  type GeometryNode,
  isNodeOf,
  type Target,
} from '../../geometry-nodes.js';
import { PROBE_ID } from './clauses.js';
import { literalOf, numberOf } from './literal.js';
import { bothWays, spatialTestOf } from './spatial-test.js';

/** `searched` lists the targets that another condition already limits to a band of declination. */
export function exactTest(
  comparison: Comparison,
  searched: readonly Target[],
): ExactCondition | undefined {
  const target = searched.find(
    ({ columns, convertedFrom }) => columns.length === 2 && !convertedFrom,
  );
  for (const way of bothWays(comparison)) {
    const { left } = way;
    if (isNodeOf(left, 'distance')) return distanceTest(left, way, target);
    if (!isNodeOf(left, 'contains', 'intersects')) continue;
    const test = spatialTestOf(way);
    if (!test) continue;
    const region = target && regionAround(...test.sides);
    return region ? { kind: 'inRegion', target, region } : { kind: 'predicate', node: left };
  }
  return undefined;
}

/** Returns the literal region in which the test requires a table's position to lie, if any. */
function regionAround(inner: Value, outer: Value): Region | undefined {
  if (isNodeOf(inner, 'point') && literalOf(outer)) return literalOf(outer);
  const point = literalOf(inner);
  if (point?.kind !== 'point' || !isNodeOf(outer, 'circle')) return undefined;
  const radius = numberOf(outer.args[1]);
  const isSimple = radius !== undefined && isNodeOf(outer.args[0], 'point');
  return isSimple ? { ...point, kind: 'circle', radius } : undefined;
}

/** A distance within the tolerance of its limit counts as equal to it, as on a CIRCLE's rim. */
function distanceTest(
  distance: GeometryNode<'distance'>,
  { operator, right }: Comparison,
  target?: Target,
): ExactCondition {
  const limit = numberOf(right);
  const centre = distance.args.map(literalOf).find((region) => region?.kind === 'point');
  const isSimple = distance.args.every((point) => isNodeOf(point, 'point') || literalOf(point));
  if (target && centre && isSimple && right.kind === 'column' && right.source.id === PROBE_ID) {
    return { kind: 'inSmallCone', target, centre, radius: right };
  }
  if (target && centre && isSimple && limit !== undefined) {
    const cone = { kind: 'inCone', target, centre } as const;
    if (operator === '<=') return { ...cone, radius: limit + TOLERANCE };
    if (operator === '<' && limit > 0) {
      return { ...cone, radius: limit - Math.min(TOLERANCE, limit * 0.75) };
    }
  }
  return { kind: 'distanceLimit', distance, operator, limit: right };
}
