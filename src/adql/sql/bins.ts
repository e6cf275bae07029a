/**
 * Speeds up histograms and sky maps, which group a large table by a computed number.
 *
 * PostgreSQL expects `FLOOR(mag)` to have as many values as `mag`. It therefore sorts all the rows,
 * on disk if need be. Of a column from a subquery that it cannot inline, it expects 200 values, and
 * counts them in a hash table in each of its processes. That is little slower if there are millions.
 */
import { memoize } from '../../base/memoize.js';
import type { Table } from '../../model/table.js';
import { replaceClauses, replaceOperands } from '../check/replace.js';
import { sameValue } from '../check/same-value.js';
import { findValue } from '../check/walk.js';
import {
  type CheckedQuery,
  definitionOf,
  isAggregate,
  isTableColumn,
  originOf,
  type Select,
  type SelectColumn,
  type Value,
} from '../checked.js';
import type { Geometry } from '../functions/declaration.js';
import { isWideInteger } from '../value-type.js';
import { conjunctsOf, isStableValue, mergedValuesOf, UNSORTED } from './geometry/clauses.js';
import { asSearches } from './geometry/least-distance.js';

/** Fewer rows than this are sorted quickly. */
const LEAST_ROWS = 100_000;
const BINS_ID = -1_000_001;

/** Returns the query's SELECT, with its computed groups in a subquery if that helps. */
export function withBinsInSubquery({ select, tables }: CheckedQuery, geometry: Geometry): Select {
  const bins = select.groupBy.filter(isBin);
  const isLarge = tables.some(({ rowCount = 0 }) => rowCount >= LEAST_ROWS);
  if (bins.length === 0 || !isLarge || tables.some(mayBeRemote) || !canBeSplit(select))
    return select;
  // That rewrite saves far more, and needs the query as it is.
  if (asSearches(select, geometry)) return select;

  const columns: SelectColumn[] = [];
  const rows = { ...select, ...UNSORTED, distinct: false, columns, offset: 0n };
  const source = { kind: 'derived', id: BINS_ID, query: rows } as const;
  const replace = memoize((value: Value): Value => {
    const isPassedOn = value.kind === 'column' || bins.some((bin) => sameValue(bin, value));
    if (!isPassedOn) return replaceOperands(value, replace);
    const { type, span } = value;
    let index = columns.findIndex((column) => sameValue(column.value, value));
    if (index < 0) index = columns.push({ name: 'bin', generated: true, type, value }) - 1;
    return { kind: 'column', source, index, type, span };
  });
  const groups = replaceClauses({ ...select, from: [], where: undefined }, replace) as Select;
  // Any other expression would be computed for every row, even where a CASE protects it.
  const isSafe = ({ value }: SelectColumn) =>
    isTableColumn(value) || select.groupBy.some((term) => sameValue(term, value));
  return columns.every(isSafe) ? { ...groups, from: [source] } : select;
}

/** A foreign table, which has no index of its own, is best grouped by the server that holds it. */
function mayBeRemote({ origin, skyIndexes = [] }: Table): boolean {
  return origin === 'publish' && skyIndexes.length === 0;
}

function isBin(term: Value): boolean {
  if (term.type.kind !== 'number' || isWideInteger(term.type)) return false;
  if (term.kind === 'column') return definitionOf(term) !== undefined && !originOf(term);
  return term.kind !== 'constant';
}

function canBeSplit(select: Select): boolean {
  const values = mergedValuesOf(select);
  const hasSubquery = values.some((root) => findValue(root, (value) => 'query' in value));
  // PostgreSQL moves a test without an aggregate from HAVING to WHERE, where an index may serve it.
  const testsGroups = conjunctsOf(select.having).every((test) => findValue(test, isAggregate));
  return !hasSubquery && testsGroups && values.every(isStableValue);
}
