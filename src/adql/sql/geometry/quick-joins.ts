/**
 * Tests whether a query stays quick when the rows of one table are joined one at a time.
 *
 * The planner cannot know the radius of a search for the nearest rows, and expects one row. It then
 * reads each other table anew for every row that it does find, unless that table has an index.
 */
import { walk } from '../../check/walk.js';
import {
  keepsRows,
  originOf,
  type Query,
  type Source,
  sourcesOf,
  type Value,
} from '../../checked.js';
import type { Target } from '../../geometry-nodes.js';
import { conditionsOf, conjunctsOf } from './clauses.js';

/** A table of this many rows is read about as quickly as an index is searched. */
const TINY = 100;

export function hasQuickJoins(query: Query, target: Target): boolean {
  const sources: Source[] = [];
  const keys: (Value | undefined)[] = [];
  const seen = new Set<Query>();

  /** Collects what PostgreSQL joins in one plan. It computes any other query as a whole. */
  const collect = (each: Query): boolean => {
    if (each.kind !== 'select' || (each !== query && !keepsRows(each))) return false;
    // A WITH query that is read twice is also computed as a whole.
    if (seen.has(each)) return false;
    seen.add(each);
    const conditions = conditionsOf(each).flatMap(conjunctsOf);
    const subqueries = conditions.flatMap(joinedSubqueriesOf);
    const own = each.from.flatMap(sourcesOf);
    sources.push(...own);
    keys.push(...conditions.flatMap(keysOf), ...subqueries.map(({ key }) => key));
    const derived = own.filter((source) => source.kind === 'derived');
    return [...derived, ...subqueries].every((inner) => collect(inner.query));
  };
  if (!collect(query)) return false;

  const indexed = keys.map(originOf).filter((origin) => origin?.column.indexed);
  const reached = [originOf(target.columns[0]), ...indexed].map((origin) => origin?.source.id);
  return sources.every(
    (source) =>
      source.kind !== 'table' ||
      (source.table.rowCount ?? Infinity) <= TINY ||
      reached.includes(source.id),
  );
}

/** Returns both sides of an equality, unless one of them is a constant. */
function keysOf(condition: Value): Value[] {
  if (condition.kind !== 'comparison' || condition.operator !== '=') return [];
  const sides = [condition.left, condition.right];
  return sides.some(({ kind }) => kind === 'constant') ? [] : sides;
}

/** Lists the subqueries of EXISTS and IN, the latter with the column that it looks up. */
function joinedSubqueriesOf(condition: Value): { query: Query; key?: Value }[] {
  const found: { query: Query; key?: Value }[] = [];
  walk(condition, (value) => {
    if (value.kind !== 'exists' && value.kind !== 'inQuery') return !('query' in value);
    const { query } = value;
    const hasKey = value.kind === 'inQuery' && query.kind === 'select';
    found.push({ query, key: hasKey ? query.columns[0]?.value : undefined });
    return false;
  });
  return found;
}
