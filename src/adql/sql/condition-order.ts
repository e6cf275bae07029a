/**
 * Makes PostgreSQL test a guard before the condition that it guards, as in
 * `plx / e_plx > 5 AND LOG10(plx) < 0.5`.
 *
 * PostgreSQL tests the cheapest condition first, and equally cheap ones in the order written. Our
 * SQL adds casts and NaN checks, which would change that order. So a condition that may raise an
 * error is made to look dearer than those that must precede it: all that cannot fail, and all that
 * PostgreSQL would test first in the query's own text. The extra cost goes on a constant operand if
 * there is one, so that the condition can still use an index, and it also orders conditions that
 * the planner merges from different clauses and subqueries.
 */
import { memoize } from '../../base/memoize.js';
import { type Sql, sql } from '../../base/sql.js';
import { constant } from '../check/constants.js';
import { replaceOperands } from '../check/replace.js';
import { findValue, walk } from '../check/walk.js';
import {
  type CheckedQuery,
  type FromItem,
  isAggregate,
  operandsOf,
  type Query,
  type Select,
  type Value,
} from '../checked.js';
import type { Operation } from '../functions/declaration.js';
import { INT, isUntyped } from '../value-type.js';
import { filteredSides } from './geometry/index.js';
import { sourceIdsOf } from './geometry/unfold.js';
import { expressionsOf, profileOf } from './value-profile.js';

/** Maps conditions to the forms that replace them. */
export type Delays = ReadonlyMap<Value, Value>;

/** One of the conditions that PostgreSQL splits a clause into. */
interface Conjunct {
  readonly value: Value;
  /** Whether it stands under NOT or in HAVING, where it is written with more NaN checks. */
  readonly isExact: boolean;
  /** Its place in PostgreSQL's order for the query's own text. Ties keep their written order. */
  readonly rank: number;
}

/** A rank is costly to work out, and a query with one condition needs none. */
type Unranked = Omit<Conjunct, 'rank'> & { readonly findRank: () => number };

/** Writes a condition as the statement will, so that its operators can be counted. */
type Write = (value: Value, isExact: boolean) => Sql;

/** One of our SQL functions costs 100 operators, or less if it is inlined. */
const FUNCTION_COST = 110;
/** The extra cost also enters the plan's total, so it must not grow without limit. */
const MAX_EXTRA_COST = 10_000;

const DELAYED: Operation = {
  name: 'delayed',
  sql: ({ args: [value, cost] }, writer) =>
    sql`(CASE WHEN tapwell.extra_cost(${writer.value(cost!)}) THEN ${writer.value(value!)} END)`,
};

export function planDelays(checked: CheckedQuery, write: Write): Delays {
  const queries = [...checked.with.map(({ query }) => query), checked.select];
  const all = queries.flatMap((query) => conjunctsOfQuery(query, new Set()));
  const delays = new Map<Value, Value>();
  if (all.length < 2) return delays;
  // A geometrical test is dear enough already, and the geometry rewrite guards what it adds.
  const conjuncts = all
    .filter(({ value }) => !profileOf(value).hasGeometry)
    .map(({ value, isExact, findRank }) => ({ value, isExact, rank: findRank() }))
    .sort(byPlainOrder);
  if (!conjuncts.some(({ value }) => profileOf(value).mayFail)) return delays;

  const costOf = writtenCost(write);
  /** Holds the greatest cost so far among the conditions on each table. */
  const highest = new Map<number, number>();
  for (const { value, isExact } of conjuncts) {
    const { mayFail, tables } = profileOf(value);
    const extra = Math.min(
      Math.max(0, ...[...tables].map((id) => highest.get(id) ?? 0)),
      MAX_EXTRA_COST,
    );
    let cost = costOf(value, isExact);
    if (mayFail && extra > 0) {
      let count = 0;
      const delay = (operand: Value): Value => {
        count++;
        const { type, span } = operand;
        const args = [operand, constant(BigInt(extra), INT, span)];
        return { kind: 'call', operation: DELAYED, args, type, span };
      };
      delays.set(value, withDelay(value, delay));
      // BETWEEN becomes two conditions, and `tapwell.extra_cost` has operators of its own.
      cost += (extra + 3) * (value.kind === 'between' && !isExact ? 1 : count);
    }
    for (const id of tables) highest.set(id, Math.max(highest.get(id) ?? 0, cost));
  }
  return delays;
}

/** Returns a SELECT in which the planned conditions are replaced. */
export function applyDelays(select: Select, delays: Delays): Select {
  if (delays.size === 0) return select;
  const apply = (value: Value): Value =>
    delays.get(value) ?? (isConnective(value) ? replaceOperands(value, apply) : value);
  const applyToJoins = (item: FromItem): FromItem => {
    if (item.kind !== 'join') return item;
    const [left, right] = [applyToJoins(item.left), applyToJoins(item.right)];
    return { ...item, left, right, on: item.on && apply(item.on) };
  };
  const { from, where, having } = select;
  return {
    ...select,
    from: from.map(applyToJoins),
    where: where && apply(where),
    having: having && apply(having),
  };
}

function byPlainOrder(a: Conjunct, b: Conjunct): number {
  return +profileOf(a.value).mayFail - +profileOf(b.value).mayFail || a.rank - b.rank;
}

/** `isInScan` says whether the condition filters a table's rows, rather than pairs or groups. */
function rankOf(value: Value, isNegated: boolean, isInScan: boolean): number {
  const { plainCost } = profileOf(value);
  if (value.kind === 'between' && !isNegated) return plainCost / 2;
  // PostgreSQL sets such equalities aside, and puts them back behind the others of the same cost.
  const isEquality = value.kind === 'comparison' && value.operator === (isNegated ? '<>' : '=');
  return isEquality && isInScan ? plainCost + 0.1 : plainCost;
}

/** Lists conditions in the order in which PostgreSQL gathers them: FROM, then WHERE, then HAVING. */
function conjunctsOfQuery(query: Query, seen: Set<Query>): Unranked[] {
  if (seen.has(query)) return [];
  seen.add(query);
  if (query.kind === 'setOperation') {
    return [query.left, query.right].flatMap((operand) => conjunctsOfQuery(operand, seen));
  }
  const values = [...query.columns, ...query.orderBy].map(({ value }) => value);
  const inClause = (clause: Value | undefined, isInScan: (value: Value) => boolean) => {
    if (clause === undefined) return [];
    values.push(clause);
    return split(clause, false).map(([value, isNegated]) => ({
      value,
      isExact: isNegated || clause === query.having,
      findRank: () => rankOf(value, isNegated, isInScan(value)),
    }));
  };
  const inItem = (item: FromItem): Unranked[] => {
    if (item.kind === 'join') {
      const own = inClause(item.on, (value) => readsOnly(value, filteredSides(item)));
      return [...inItem(item.left), ...inItem(item.right), ...own];
    }
    const isSubquery = item.kind === 'derived' && item.withId === undefined;
    return isSubquery ? conjunctsOfQuery(item.query, seen) : [];
  };
  const own = [
    ...query.from.flatMap(inItem),
    ...inClause(query.where, () => true),
    ...inClause(query.having, (value) => !findValue(value, isAggregate)),
  ];
  const computed = [...values, ...query.groupBy].filter(({ kind }) => kind !== 'column');
  const subqueries = computed.flatMap(subqueriesOf);
  return [...own, ...subqueries.flatMap((subquery) => conjunctsOfQuery(subquery, seen))];
}

function readsOnly(root: Value, items: readonly FromItem[]): boolean {
  const ids = sourceIdsOf(items);
  return !findValue(root, (value) => value.kind === 'column' && !ids.has(value.source.id));
}

function subqueriesOf(root: Value): Query[] {
  const queries: Query[] = [];
  walk(root, (value) => {
    if (!('query' in value)) return true;
    queries.push(...operandsOf(value).flatMap(subqueriesOf), value.query);
    return false;
  });
  return queries;
}

/** Splits a condition at AND, and at OR under NOT. EXISTS and IN become joins, and are left out. */
function split(value: Value, isNegated: boolean): [Value, isNegated: boolean][] {
  if (value.kind === 'unary') return split(value.operand, !isNegated);
  if (value.kind === 'logical' && value.operator === (isNegated ? 'OR' : 'AND')) {
    return value.operands.flatMap((operand) => split(operand, isNegated));
  }
  return value.kind === 'exists' || value.kind === 'inQuery' ? [] : [[value, isNegated]];
}

function isConnective(value: Value): boolean {
  return value.kind === 'logical' || (value.kind === 'unary' && value.operator === 'NOT');
}

/** Puts the extra cost inside a condition, where it leaves the most to an index. */
function withDelay(condition: Value, delay: (operand: Value) => Value): Value {
  const mayFail = (value: Value) => profileOf(value).mayFail;
  const operands = operandsOf(condition);
  if (isConnective(condition)) {
    const first = operands.find(mayFail);
    return replaceOperands(condition, (each) => (each === first ? withDelay(each, delay) : each));
  }
  if (condition.kind !== 'comparison' && condition.kind !== 'between') return delay(condition);
  // A computed column gets a separate NaN check, which a delayed constant would not hold back.
  const needsOwnDelay = (value: Value) =>
    isUntyped(value.type) || (value.kind === 'column' && mayFail(value));
  const others = operands.filter(({ kind }) => kind !== 'constant');
  const onConstants = others.length === 1 && !needsOwnDelay(others[0]!);
  return replaceOperands(condition, (operand) =>
    (onConstants ? operand.kind === 'constant' : mayFail(operand)) ? delay(operand) : operand,
  );
}

/**
 * Returns a function that finds an upper bound for the planner's cost of a condition as we write
 * it. A single operator counts as 0, because no condition that may fail is cheaper.
 */
function writtenCost(write: Write): (value: Value, isExact: boolean) => number {
  const inlinedCost = memoize((value: Value): number => {
    const inner = value.kind === 'column' ? expressionsOf(value) : operandsOf(value);
    if (value.kind !== 'column') return inner.reduce((sum, part) => sum + inlinedCost(part), 0);
    return Math.max(0, ...inner.map((part) => ownCost(part, true) + inlinedCost(part)));
  });
  const ownCost = (value: Value, isExact: boolean) => {
    const bare = write(withoutSubqueries(value), isExact).replace(/"[^"]*"|'[^']*'(::\w+)?/g, '');
    const count = (pattern: RegExp) => bare.match(pattern)?.length ?? 0;
    return count(/[(,]|::| WHEN /g) + count(/tapwell\./g) * FUNCTION_COST;
  };
  return (value, isExact) => {
    const count = ownCost(value, isExact) + inlinedCost(value);
    // Some parentheses hold two operators, and a cast through text takes two calls.
    return count <= 1 ? 0 : Math.min(2 * count, MAX_EXTRA_COST);
  };
}

const withoutSubqueries = memoize((value: Value): Value =>
  'query' in value
    ? constant(null, value.type, value.span)
    : replaceOperands(value, withoutSubqueries),
);
