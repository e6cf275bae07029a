/**
 * Lets the sky index find the nearest rows, for `TOP n ... ORDER BY DISTANCE(...)` and for
 * `MIN(DISTANCE(...))`.
 *
 * A probe counts the query's own rows in ever wider circles, and stops at the first that holds
 * enough. No row outside that circle can be among the nearest, so the query is run with its radius
 * as a limit. If no circle holds enough, the query is run as it was written.
 */
import { double, join, type Sql, sql } from '../../../base/sql.js';
import { boundingCircle } from '../../../region/bounds.js';
import { constant } from '../../check/constants.js';
import { sameValue } from '../../check/same-value.js';
import { walk } from '../../check/walk.js';
import { type Call, isCallOf, type Select, type Value } from '../../checked.js';
import { MIN } from '../../functions/aggregates.js';
import type { Geometry } from '../../functions/declaration.js';
import { isNodeOf, type Target } from '../../geometry-nodes.js';
import { BOOLEAN, DOUBLE } from '../../value-type.js';
import { sourceAlias } from '../aliases.js';
import {
  conditionsOf,
  conjunction,
  conjunctsOf,
  hasSameRowsTwice,
  isStableValue,
  mergedValuesOf,
  PROBE_ID,
  reads,
  UNSORTED,
} from './clauses.js';
import { Guards } from './guards.js';
import { lookupsOf, targetOf } from './lookups.js';
import { hasQuickJoins } from './quick-joins.js';
import { bothWays, spatialTestOf, sumOf, unscaled } from './spatial-test.js';
import { sourceIdsOf, Unfolder } from './unfold.js';

const SKY_AREA = 41253;
/** A wider circle holds so much of the sky that it is quicker to read the whole table. */
const MAX_RADIUS = 30;
const GROWTH = 3;
/** It is quicker to sort this many rows than to plan the probe. */
const FEW_ROWS = 1000;

/** Writes a SELECT as a search for its nearest rows. Returns undefined if it is not one. */
export function writeNearest(
  select: Select,
  geometry: Geometry,
  write: (select: Select) => Sql,
): Sql | undefined {
  const wanted = wantedOf(select);
  const target = wanted && searchedTarget(wanted.distance, select, geometry);
  if (!wanted || !target || !hasSameRowsTwice(select) || !isStableValue(wanted.distance))
    return undefined;
  if (!hasQuickJoins(select, target)) return undefined;
  const radii = radiiFor(target, Number(wanted.count));
  if (radii.length === 0 || isNarrowed(select, target, Number(wanted.count), geometry)) {
    return undefined;
  }

  const { distance, count } = wanted;
  const { span } = distance;
  const columns = [{ name: 'r', generated: true, type: DOUBLE, value: constant(0, DOUBLE, span) }];
  const query = { ...select, ...UNSORTED, grouped: true, columns, from: [], where: undefined };
  const source = { kind: 'derived', id: PROBE_ID, query } as const;
  const right: Value = { kind: 'column', source, index: 0, type: DOUBLE, span };
  const test: Value = {
    kind: 'comparison',
    operator: '<=',
    left: distance,
    right,
    type: BOOLEAN,
    span,
  };
  const near = { ...select, where: conjunction([...conjunctsOf(select.where), test]) };
  const circle = sourceAlias(source);
  const circles = sql`unnest(ARRAY[${join(radii.map(double))}]) AS ${circle}(c1)`;
  if (count === 1n && !select.grouped) {
    // Any circle that holds a row holds the nearest, so no probe is needed.
    const inCircles = sql`SELECT x.* FROM ${circles}, LATERAL (${write(near)}) AS x`;
    return firstRowOf(sql`${inCircles} UNION ALL (${write(select)})`);
  }
  const probe = write({ ...near, ...UNSORTED, columns: [], offset: count - 1n });
  const radius = sql`SELECT c1 FROM ${circles} WHERE EXISTS (${probe}) LIMIT 1`;
  const rows = eitherOf(radius, write(near), write(select));
  return select.grouped ? firstRowOf(rows) : rows;
}

/**
 * Returns the rows of `found` if the probe gives a value, and else those of `otherwise`. Only one of
 * them runs, so the rows keep its order. It can read the value from the relation `PROBE_ID`.
 */
export function eitherOf(probe: Sql, found: Sql, otherwise: Sql): Sql {
  const alias = sourceAlias({ id: PROBE_ID });
  const branches = [
    sql`SELECT * FROM (${found}) AS x WHERE ${alias}.c1 IS NOT NULL`,
    sql`SELECT * FROM (${otherwise}) AS x WHERE ${alias}.c1 IS NULL`,
  ];
  const value = sql`SELECT (${probe}) AS c1 OFFSET 0`;
  return sql`SELECT x.* FROM (${value}) AS ${alias}, LATERAL (${join(branches, sql` UNION ALL `)}) AS x`;
}

/**
 * Returns the first row of a search, in a form that the planner expects to be cheap. It would
 * otherwise count the branch that reads the whole table. Beside that cost for each row of an outer
 * query, an index on the outer table seems to gain nothing, and is passed over. The series is never
 * read beyond its first number.
 */
function firstRowOf(rows: Sql): Sql {
  return sql`SELECT x.* FROM (${rows}) AS x LEFT JOIN (SELECT generate_series(1, 1000000)) AS n ON TRUE LIMIT 1`;
}

/** Returns the distance by which a query picks rows, and how many of the nearest it needs. */
function wantedOf(select: Select): { distance: Value; count: bigint } | undefined {
  const { grouped, groupBy, distinct, top, offset = 0n, orderBy } = select;
  if (grouped) {
    const distance = groupBy.length === 0 ? minimaOf(select)?.distance : undefined;
    return distance && { distance, count: 1n };
  }
  const [first] = orderBy;
  if (!first || first.descending || distinct || !top) return undefined;
  return { distance: unscaled(first.value).value, count: top + offset };
}

/** Returns the aggregates of a query, if each is the MIN of the same value or of a multiple. */
export function minimaOf(select: Select): { calls: Call[]; distance: Value } | undefined {
  const calls: Call[] = [];
  for (const root of mergedValuesOf(select)) {
    walk(root, (value) => {
      if (value.kind === 'call' && value.operation.aggregate) calls.push(value);
      return true;
    });
  }
  if (calls.length === 0 || !calls.every((call) => isCallOf(call, MIN))) return undefined;
  const values = calls.map(({ args }) => unscaled(args[0]!).value);
  const distance = values[0]!;
  return values.every((value) => sameValue(value, distance)) ? { calls, distance } : undefined;
}

/** Returns the indexed position whose distance from one fixed point is measured, if there is one. */
export function searchedTarget(
  distance: Value,
  { from }: Select,
  geometry: Geometry,
): Target | undefined {
  const local = sourceIdsOf(from);
  const node = new Unfolder().unfold(distance, local);
  if (!isNodeOf(node, 'distance')) return undefined;
  const [side, other] = node.args.filter((arg) => reads(arg, local));
  const target = side && !other ? targetOf(side, geometry) : undefined;
  return target?.index && target;
}

/** Estimates the rows in a square degree. The height of a table's zones reflects its crowding. */
function densityOf({ index, table }: Target): number {
  const even = (table.rowCount ?? 1e6) / SKY_AREA;
  return index?.kind === 'zones' && index.height < 1 ? Math.max(1 / index.height ** 2, even) : even;
}

/** Lists the circles to try. The first is smaller than expected, in case the sky is crowded there. */
function radiiFor(target: Target, count: number): number[] {
  if (count * 20 > (target.table.rowCount ?? Infinity)) return [];
  const expected = Math.sqrt(count / Math.PI / densityOf(target));
  const radii = [];
  for (let radius = (1.5 * expected) / GROWTH; radius < MAX_RADIUS; radius *= GROWTH) {
    radii.push(Number(radius.toPrecision(2)));
  }
  return expected < MAX_RADIUS ? [...radii, MAX_RADIUS] : [];
}

/** Tests whether the query's own conditions already limit it to a small part of the sky. */
function isNarrowed(select: Select, target: Target, count: number, geometry: Geometry): boolean {
  const local = sourceIdsOf(select.from);
  const tests = conditionsOf(select)
    .flatMap(conjunctsOf)
    .map((condition) => new Unfolder().unfold(condition, local))
    .flatMap((condition) => (condition.kind === 'comparison' ? bothWays(condition) : []))
    .flatMap((comparison) => spatialTestOf(comparison) ?? []);
  return tests
    .flatMap((test) => lookupsOf(test, test.node, geometry, new Guards(undefined, local)))
    .filter((search) => search.target.index === target.index)
    .some((search) => {
      const radius =
        search.kind === 'nearRow'
          ? sumOf(search.lengths)
          : search.margin + boundingCircle(search.region).radius;
      return !(Math.PI * radius ** 2 * densityOf(target) > 20 * count + FEW_ROWS);
    });
}
