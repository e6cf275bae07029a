/**
 * Speeds up `SELECT a.id, MIN(DISTANCE(a, b)) FROM a, b GROUP BY a.id`, which pairs every row with
 * every other. A subquery finds the nearest row of `b` for each row of `a` instead.
 *
 * If the conditions leave few rows of `b`, each of those searches has far to go, and pairing is
 * quicker. So a probe counts the rows first.
 */
import { memoize } from '../../../base/memoize.js';
import { type Sql, sql } from '../../../base/sql.js';
import { replaceClauses, replaceOperands } from '../../check/replace.js';
import { findValue, walk } from '../../check/walk.js';
import { type Call, type FromItem, isCallOf, type Select, type Value } from '../../checked.js';
import { MIN } from '../../functions/aggregates.js';
import type { Geometry } from '../../functions/declaration.js';
import { BOOLEAN } from '../../value-type.js';
import {
  conjunction,
  conjunctsOf,
  hasSameRowsTwice,
  isStableValue,
  mergedValuesOf,
  reads,
  UNSORTED,
} from './clauses.js';
import { eitherOf, minimaOf, searchedTarget } from './nearest.js';
import { sourceIdsOf } from './unfold.js';

/**
 * Searching and pairing take equally long when the number of rows that meet the conditions is this
 * multiple of the square root of the table's size.
 */
const BREAK_EVEN = 4;

interface Searches {
  /** The query, with a subquery in place of the searched table. */
  readonly query: Select;
  /** Has a row if that table has enough rows that meet their own conditions. */
  readonly probe: Select;
}

/** Returns undefined if the SELECT is not of this kind. */
export function writeLeastDistances(
  select: Select,
  geometry: Geometry,
  write: (select: Select) => Sql,
): Sql | undefined {
  const searches = asSearches(select, geometry);
  if (searches === undefined) return undefined;
  const probe = sql`SELECT 1 WHERE EXISTS (${write(searches.probe)})`;
  return eitherOf(probe, write(searches.query), write(select));
}

export function asSearches(select: Select, geometry: Geometry): Searches | undefined {
  const minima = select.grouped ? minimaOf(select) : undefined;
  const items = select.from.flatMap(innerOperandsOf);
  if (!minima || items.length < 2 || !isStableValue(minima.distance)) return undefined;
  // A subquery may hold one of this query's aggregates, where it would not be replaced.
  if (mergedValuesOf(select).some(hidesMinimum)) return undefined;
  const conditions = [select.where, ...select.from.flatMap(innerConditionsOf)].flatMap(conjunctsOf);

  for (const item of items.toSorted((a, b) => rowsOf(b) - rowsOf(a))) {
    const others = items.filter((other) => other !== item);
    const [ids, otherIds] = [sourceIdsOf([item]), sourceIdsOf(others)];
    const own = conditions.filter((condition) => reads(condition, ids));
    const inner = { ...select, ...BARE, from: [item], where: conjunction(own) };
    // A join that has a key or a radius is quick as it stands.
    if (own.some((condition) => isJoinKey(condition, otherIds))) break;
    const target = searchedTarget(minima.distance, inner, geometry);
    // SQL gives an aggregate to an enclosing query if it reads the columns of that query alone.
    if (!target || !hasSameRowsTwice(inner) || !reads(minima.distance, otherIds)) continue;

    const merged = withSubqueries({ ...select, from: others }, minima.calls, inner);
    if (mergedValuesOf(merged).some((value) => readsOutsideAggregates(value, ids))) continue;
    const rest = conditions.filter((condition) => !own.includes(condition));
    const filters = own.filter((condition) => !reads(condition, otherIds));
    // A row that pairs with nothing must give no group.
    if (filters.length < own.length) {
      rest.push({ kind: 'exists', query: inner, type: BOOLEAN, span: minima.distance.span });
    }
    const offset = BigInt(Math.round(BREAK_EVEN * Math.sqrt(target.table.rowCount ?? 1e6)));
    return {
      query: { ...merged, where: conjunction(rest) },
      probe: { ...inner, where: conjunction(filters), offset },
    };
  }
  return undefined;
}

const BARE = { ...UNSORTED, distinct: false, offset: undefined, columns: [] };

/** Makes each of the aggregates take its values from the same aggregate over `rows`. */
function withSubqueries(select: Select, calls: readonly Call[], rows: Select): Select {
  const replace = memoize((value: Value): Value => {
    if (!calls.includes(value as Call)) return replaceOperands(value, replace);
    const { type, span } = value;
    const columns = [{ name: 'least', generated: true, type, value }];
    const query = { ...rows, grouped: true, columns };
    return { ...(value as Call), args: [{ kind: 'subquery', query, type, span }] };
  });
  return replaceClauses({ ...select, where: undefined }, replace) as Select;
}

function hidesMinimum(root: Value): boolean {
  const hasMinimum = (value: Value) => findValue(value, (each) => isCallOf(each, MIN));
  return findValue(root, (value) => 'query' in value && !!hasMinimum(value)) !== undefined;
}

function isJoinKey(condition: Value, others: ReadonlySet<number>): boolean {
  const isEquality = condition.kind === 'comparison' && condition.operator === '=';
  const isSpatial = findValue(condition, ({ kind }) => kind === 'geometry') !== undefined;
  return (isEquality || isSpatial) && reads(condition, others);
}

function rowsOf(item: FromItem): number {
  return item.kind === 'table' ? (item.table.rowCount ?? 0) : 0;
}

function innerOperandsOf(item: FromItem): FromItem[] {
  const isInner = item.kind === 'join' && item.type === 'INNER';
  return isInner ? [item.left, item.right].flatMap(innerOperandsOf) : [item];
}

function innerConditionsOf(item: FromItem): (Value | undefined)[] {
  const isInner = item.kind === 'join' && item.type === 'INNER';
  return isInner ? [item.on, ...[item.left, item.right].flatMap(innerConditionsOf)] : [];
}

function readsOutsideAggregates(root: Value, ids: ReadonlySet<number>): boolean {
  let found = false;
  walk(root, (value) => {
    found ||= value.kind === 'column' && ids.has(value.source.id);
    return !isCallOf(value, MIN);
  });
  return found;
}
