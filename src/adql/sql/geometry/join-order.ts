/**
 * Chooses which table of a cross-match is looked up through its index.
 *
 * The bigger table should be looked up from the smaller one. The planner cannot tell, because it
 * uses fixed estimates for such conditions. So it is offered the opposite direction only where that
 * may be better.
 */
import { originOf, type Select, type Value } from '../../checked.js';
import type { CoarseCondition, Search, Target } from '../../geometry-nodes.js';
import { conditionsOf } from './clauses.js';
import { rowCountOf, tablesOf } from './dependencies.js';
import { bothWays, spatialTestOf } from './spatial-test.js';

export interface SearchPlan {
  readonly searches: readonly Search[];
  /** A condition whose only purpose is to correct the planner's estimate. */
  readonly hint?: CoarseCondition;
}

/** Only a source in `filtered` can be looked up. An outer join keeps all the rows of the others. */
export function chooseSearches(
  all: readonly Search[],
  select: Select,
  filtered: ReadonlySet<number>,
): SearchPlan {
  const searches = all.filter(({ target }) => filtered.has(target.columns[0]!.source.id));
  const [first, second] = searches.toSorted((a, b) => rank(b.target) - rank(a.target));
  if (first === undefined || second === undefined) return { searches };
  const [bigger, smaller] = [first.target, second.target];
  const others = otherPartners(bigger, smaller, select).map(rowCountOf);
  const isLaterInChain = others.some((rows) => rows < (smaller.table.rowCount ?? 0));
  const mayBeBetter = rank(smaller) === rank(bigger) || isLaterInChain || mayBeFew(bigger, select);
  if (smaller.index && mayBeBetter) return { searches: [first, second] };
  return { searches: [first], hint: others.length > 0 ? fewMatches(bigger, smaller) : undefined };
}

function rank({ index, table }: Target): number {
  return index ? 1 + (table.rowCount ?? 0) : 0;
}

/** Returns the geometries of any other tables that the bigger table is matched with. */
function otherPartners(bigger: Target, smaller: Target, select: Select): Value[] {
  const reads = (value: Value, { columns }: Target) =>
    [...tablesOf(columns[0]!)].some((path) => tablesOf(value).has(path));
  return conditionsOf(select)
    .flatMap(selectorsOf)
    .flatMap((test) => (test.kind === 'geometry' && reads(test, bigger) ? test.args : []))
    .filter((side) => tablesOf(side).size > 0 && !reads(side, bigger) && !reads(side, smaller));
}

/**
 * Returns a condition that every match meets, but that the planner expects to pass one pair in 200.
 * Without it, the planner expects dozens of matches for each row, and starts a chain of matches by
 * joining two whole catalogues. From 10,000 rows through two tables of a million, that took over 15
 * s instead of 0.3 s.
 */
function fewMatches(bigger: Target, smaller: Target): CoarseCondition {
  return { kind: 'notNull', columns: [bigger.columns[0]!, smaller.columns[0]!] };
}

/**
 * Tests whether TOP, a search area or a key may leave only a few of a table's rows. A range, such
 * as one of magnitudes, does not count. Given that choice, the planner read a million rows with a
 * q3c index in order to look up ten thousand, which took over a hundred times as long.
 */
function mayBeFew({ columns }: Target, select: Select): boolean {
  const column = columns[0]!;
  const { source } = column;
  if (source.kind === 'derived' && source.query.kind === 'select') {
    const { query } = source;
    if (query.top !== undefined || conditionsOf(query).flatMap(selectorsOf).length > 0) return true;
  }
  const [path] = tablesOf(column);
  return conditionsOf(select)
    .flatMap(selectorsOf)
    .some((value) => tablesOf(value).size === 1 && tablesOf(value).has(path!));
}

/** Returns the indexed columns and the spatial tests by which a condition selects rows. */
function selectorsOf(condition: Value): Value[] {
  const isKey = (value: Value) => originOf(value)?.column.indexed === true;
  switch (condition.kind) {
    case 'logical':
      return condition.operands.flatMap(selectorsOf);
    case 'inList':
    case 'inQuery':
      return [condition.value].filter(isKey);
    case 'comparison':
      return bothWays(condition).flatMap((way) => {
        return (
          spatialTestOf(way)?.node ?? (way.operator === '=' && isKey(way.left) ? way.left : [])
        );
      });
    default:
      return [];
  }
}
