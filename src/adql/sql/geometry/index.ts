/**
 * Takes a SELECT, and gives it with each spatial test of WHERE and ON joined by conditions that an
 * index can answer. They are true wherever the test is, and a filter treats FALSE and NULL alike,
 * so no row changes. They are plain conditions, so the planner still chooses the order of joins.
 * A match that no index helps gets an equality to hash instead.
 */
import { join, sql } from '../../../base/sql.js';
import {
  type Between,
  type Call,
  type Comparison,
  type FromItem,
  type InList,
  type Join,
  mapSources,
  type Select,
  type Source,
  type Value,
} from '../../checked.js';
import type { Geometry, SqlWriter } from '../../functions/declaration.js';
import { BOOLEAN } from '../../value-type.js';
import { exactTest } from './exact-test.js';
import { worthwhile } from './join-order.js';
import { lookupsOf } from './narrow.js';
import { Preparer } from './prepare.js';
import { PushDown } from './push-down.js';
import { isRepeatable } from './rows.js';
import { screenOf } from './screen.js';
import { bothWays, negated, spatialTestOf, withoutDifference } from './spatial-test.js';
import { sourceIdsOf, Unfolder } from './unfold.js';
import type { WriteSql } from './values.js';
import { zoneJoinOf } from './zone-join.js';

interface Scope {
  readonly select: Select;
  readonly geometry: Geometry;
  readonly unfolder: Unfolder;
  readonly preparer: Preparer;
  readonly pushDown: PushDown;
  /** The sources whose rows the condition at hand can keep out. */
  readonly filtered: ReadonlySet<number>;
  /** Whether a row can pass without the condition at hand, which is then under an OR. */
  readonly optional?: boolean;
}

/** Called for every `Select`, at any depth. Changes only `from` and `where`. */
export function addIndexConditions(select: Select, geometry: Geometry): Select {
  const local = sourceIdsOf(select.from);
  const unfolder = new Unfolder();
  const preparer = new Preparer(local);
  const pushDown = new PushDown();
  const scope = { select, geometry, unfolder, preparer, pushDown, filtered: local };
  const where = select.where && rewrite(select.where, scope);
  const from = select.from.map((item) => rewriteJoins(item, scope));
  const changed = (source: Source) => preparer.attach(pushDown.narrow(unfolder.widen(source)));
  return { ...select, where, from: from.map((item) => mapSources(item, changed)) };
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

function filteredSides({ type, left, right }: Join): FromItem[] {
  return { INNER: [left, right], LEFT: [right], RIGHT: [left], FULL: [] }[type];
}

/** A condition that is true exactly where `value` is; the same object if it has no spatial test. */
function rewrite(value: Value, scope: Scope): Value {
  switch (value.kind) {
    case 'logical':
      return withOperands(value, value.operator, value.operands, scope);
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
  const operands = given.map((operand) => rewrite(operand, inner));
  if (operands.every((operand, i) => operand === given[i])) return value;
  return { kind: 'logical', operator, operands, type: BOOLEAN, span: value.span };
}

/** NOT `value`, with the NOT moved inwards, where that can be done. */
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
  const test = bothWays(withoutDifference(unfolded)).map(spatialTestOf).find(Boolean);
  if (test === undefined || !isRepeatable(unfolded)) {
    const exact = exactTest(given, []);
    return exact ? conjunction([exact], given) : given;
  }

  const call = unfolded === given ? scope.preparer.prepare(test) : test.call;
  const lookups = worthwhile(lookupsOf(test, call, scope.geometry), scope.select, filtered);
  for (const { columns, index } of lookups) if (index) unfolder.keepInReach(columns[0]!, filtered);
  if (lookups.length === 0 && !scope.optional) scope.pushDown.offer(given, filtered);
  const screen = lookups.length === 0 ? screenOf(test) : undefined;
  const mayHash = !scope.optional && !lookups.some(({ index }) => index);
  const zoneJoin = mayHash ? zoneJoinOf(test, filtered, scope.preparer) : undefined;
  const comparison = withCall(given, test.call, call);
  const exact = exactTest(comparison, lookups) ?? ((writer) => writer.value(comparison));
  const parts = [zoneJoin, ...lookups.map(({ sql }) => sql), screen, exact];
  return conjunction(
    parts.filter((part) => part !== undefined),
    unfolded,
  );
}

function withCall(comparison: Comparison, old: Call, call: Call): Comparison {
  const swap = (operand: Value) => (operand === old ? call : operand);
  return { ...comparison, left: swap(comparison.left), right: swap(comparison.right) };
}

function conjunction(parts: readonly WriteSql[], source: Comparison): Call {
  const write = (_: Call, writer: SqlWriter) => {
    const conditions = parts.map((part) => part(writer));
    return sql`(${join(conditions, sql` AND `)})`;
  };
  const operation = { name: 'spatial test', sql: write };
  return { kind: 'call', operation, args: [source], type: BOOLEAN, span: source.span };
}
