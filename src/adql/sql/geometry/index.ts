/**
 * Rewrites the spatial tests in a SELECT's WHERE and ON clauses so that an index can answer them.
 *
 * Each test gains conditions that are true wherever the test is true. A filter treats FALSE and
 * NULL alike, so the result does not change. They are ordinary conditions, so the planner still
 * chooses the order of joins. A cross-match that has no usable index gains an equality to hash
 * instead.
 */
import { constant } from '../../check/constants.js';
import {
  type Between,
  type Comparison,
  type FromItem,
  type InList,
  type Join,
  mapSources,
  type Select,
  type Source,
  type Value,
} from '../../checked.js';
import type { Geometry } from '../../functions/declaration.js';
import type { SpatialFilter } from '../../geometry-nodes.js';
import { BOOLEAN, INT } from '../../value-type.js';
import { profileOf } from '../value-profile.js';
import { conjunction, conjunctsOf } from './clauses.js';
import { rangeSearchOf } from './converted-range.js';
import { isRepeatable } from './dependencies.js';
import { exactTest } from './exact-test.js';
import { Guards, type Siblings } from './guards.js';
import { chooseSearches } from './join-order.js';
import { lookupsOf, targetOf } from './lookups.js';
import { mocConditions, withMocsPrepared } from './moc-search.js';
import { prefilterOf } from './prefilter.js';
import { Preparer } from './prepare.js';
import { PushDown } from './push-down.js';
import { bothWays, negated, spatialTestOf, withoutDifference } from './spatial-test.js';
import { sourceIdsOf, Unfolder } from './unfold.js';
import { zoneJoinOf } from './zone-join.js';

interface Scope {
  readonly select: Select;
  readonly geometry: Geometry;
  readonly unfolder: Unfolder;
  readonly preparer: Preparer;
  readonly pushDown: PushDown;
  /** The ids of all the sources in the FROM clause. */
  readonly local: ReadonlySet<number>;
  /** The ids of the sources whose rows the current condition can filter out. */
  readonly filtered: ReadonlySet<number>;
  /** Whether the current condition is under an OR, so that a row can pass without meeting it. */
  readonly optional?: boolean;
  /** The conditions beside the current one, which may guard it. */
  readonly siblings?: Siblings;
}

/** Rewrites one `Select`, and mostly its `from` and `where`. Each subquery gets its own call. */
export function addIndexConditions(select: Select, geometry: Geometry): Select {
  const local = sourceIdsOf(select.from);
  const unfolder = new Unfolder();
  const preparer = new Preparer(local);
  const pushDown = new PushDown();
  const scope = { select, geometry, unfolder, preparer, pushDown, local, filtered: local };
  const prepared = withMocsPrepared(select, scope);
  const where = select.where && withRangeSearch(rewrite(select.where, scope), scope);
  const from = select.from.map((item) => rewriteJoins(item, scope));
  const changed = (source: Source) => preparer.attach(pushDown.apply(unfolder.widen(source)));
  return { ...prepared, where, from: from.map((item) => mapSources(item, changed)) };
}

/** Adds a search for the limits that WHERE sets on the coordinates of a converted position. */
function withRangeSearch(where: Value, { select, unfolder, filtered, geometry }: Scope): Value {
  const conditions = conjunctsOf(select.where)
    .filter((condition) => profileOf(condition).hasGeometry)
    .map((condition) => unfolder.unfold(condition, filtered));
  const search = rangeSearchOf(conditions, geometry);
  if (search === undefined) return where;
  const one = constant(1n, INT, where.span);
  const comparison: Comparison = {
    kind: 'comparison',
    operator: '=',
    left: one,
    right: one,
    type: BOOLEAN,
    span: where.span,
  };
  return conjunction([
    where,
    spatialFilter(comparison, [search, { kind: 'asWritten', comparison }]),
  ])!;
}

function rewriteJoins(item: FromItem, scope: Scope): FromItem {
  if (item.kind !== 'join') return item;
  return {
    ...item,
    left: rewriteJoins(item.left, scope),
    right: rewriteJoins(item.right, scope),
    on: item.on && rewrite(item.on, { ...scope, filtered: sourceIdsOf(filteredSides(item)) }),
  };
}

/** Returns the sides of a join whose rows its ON condition can filter out. */
export function filteredSides({ type, left, right }: Join): FromItem[] {
  return { INNER: [left, right], LEFT: [right], RIGHT: [left], FULL: [] }[type];
}

/** Returns an equivalent filter condition, or the same object if it has no spatial test. */
function rewrite(value: Value, scope: Scope): Value {
  switch (value.kind) {
    case 'logical': {
      const rewritten = withOperands(value, value.operator, value.operands, scope);
      // The tests under an OR can only be pushed down together.
      if (value.operator === 'OR' && rewritten !== value && !scope.optional) {
        scope.pushDown.offer(value, scope.filtered, new Guards(scope.siblings, scope.filtered));
      }
      return rewritten;
    }
    case 'between': {
      if (!isRepeatable(value.value)) return value;
      const limits = [compared(value, '>=', value.low), compared(value, '<=', value.high)];
      return withOperands(value, 'AND', limits, scope);
    }
    case 'inList':
      if (value.list.length > 1) return value;
      return withOperands(value, 'AND', [compared(value, '=', value.list[0]!)], scope);
    case 'unary': {
      const opposite = oppositeOf(value.operand);
      const rewritten = opposite && rewrite(opposite, scope);
      return rewritten && rewritten !== opposite ? rewritten : value;
    }
    case 'comparison':
      return rewriteComparison(value, scope);
    default:
      return value;
  }
}

function compared(
  { value: left, span }: Between | InList,
  operator: Comparison['operator'],
  right: Value,
): Comparison {
  return { kind: 'comparison', operator, left, right, type: BOOLEAN, span };
}

function withOperands(
  value: Value,
  operator: 'AND' | 'OR',
  given: readonly Value[],
  scope: Scope,
): Value {
  const inner = operator === 'OR' ? { ...scope, optional: true } : scope;
  const operands = given.map((operand, index) => {
    const siblings = { operator, operands: given, index, outer: scope.siblings };
    return rewrite(operand, { ...inner, siblings });
  });
  if (operands.every((operand, i) => operand === given[i])) return value;
  return { kind: 'logical', operator, operands, type: BOOLEAN, span: value.span };
}

/** Returns `NOT value` with the NOT moved inwards, or undefined if that is not possible. */
function oppositeOf(value: Value): Value | undefined {
  if (value.kind === 'comparison') return negated(value);
  if (value.kind === 'unary') return value.operand;
  if (value.kind !== 'logical') return undefined;
  const operands = value.operands.map((operand): Value => ({
    kind: 'unary',
    operator: 'NOT',
    operand,
    type: BOOLEAN,
    span: operand.span,
  }));
  return { ...value, operator: value.operator === 'AND' ? 'OR' : 'AND', operands };
}

function rewriteComparison(given: Comparison, scope: Scope): Value {
  const { unfolder, filtered } = scope;
  const unfolded = unfolder.unfold(given, filtered) as Comparison;
  const guards = new Guards(scope.siblings, scope.optional ? new Set() : filtered);
  const ofMoc = mocConditions(unfolded, scope, guards);
  if (ofMoc?.length === 1 && !scope.optional) scope.pushDown.offer(given, filtered, guards);
  if (ofMoc) return spatialFilter(unfolded, ofMoc);
  const test = bothWays(withoutDifference(unfolded)).map(spatialTestOf).find(Boolean);
  if (test === undefined || !isRepeatable(unfolded)) {
    const exact = exactTest(given, []);
    return exact ? spatialFilter(given, [exact]) : given;
  }

  const gap = [given.left, given.right].find((operand) => operand === test.gap?.value);
  if (gap?.kind === 'subquery' && unfolded === given && !scope.optional) {
    const isIndexed = test.sides.some((side) => targetOf(side, scope.geometry)?.index);
    const limit = isIndexed && scope.preparer.prepareLimit(test);
    if (limit) return rewriteComparison(withOperand(given, gap, limit), scope);
  }

  const node = unfolded === given ? scope.preparer.prepare(test.node, guards) : test.node;
  const lookups = lookupsOf(test, node, scope.geometry, guards);
  const { searches, hint } = chooseSearches(lookups, scope.select, filtered);
  const targets = searches.map(({ target }) => target);
  for (const { columns, index } of targets)
    if (index) unfolder.inlineWithQueries(columns[0]!, filtered);
  if (searches.length === 0 && !scope.optional) scope.pushDown.offer(given, filtered, guards);
  const prefilter = searches.length === 0 ? prefilterOf(test) : undefined;
  const mayHash = !scope.optional && !targets.some(({ index }) => index);
  const zoneJoin = mayHash ? zoneJoinOf(test, filtered, scope.preparer, guards) : undefined;
  const comparison = withOperand(given, test.node, node);
  const exact = exactTest(comparison, targets) ?? { kind: 'asWritten', comparison };
  const coarse = [zoneJoin, ...searches, hint, prefilter].filter((part) => part !== undefined);
  return spatialFilter(unfolded, [...coarse, exact]);
}

function withOperand(comparison: Comparison, old: Value, replacement: Value): Comparison {
  const swap = (operand: Value) => (operand === old ? replacement : operand);
  return { ...comparison, left: swap(comparison.left), right: swap(comparison.right) };
}

function spatialFilter(test: Comparison, conditions: SpatialFilter['conditions']): SpatialFilter {
  return { kind: 'spatialFilter', test, conditions, type: BOOLEAN, span: test.span };
}
