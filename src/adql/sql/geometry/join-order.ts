/**
 * Of two tables that are matched, the bigger should be looked up from the smaller. The planner
 * cannot tell that from its fixed guesses for such conditions, so it is offered the other way round
 * only where that may be better.
 */
import { join, sql } from '../../../base/sql.js';
import { type FromItem, originOf, type Select, type Value } from '../../checked.js';
import type { SqlWriter } from '../../functions/declaration.js';
import type { Lookup } from './narrow.js';
import { rowCountOf, tablesOf } from './rows.js';
import { bothWays, spatialTestOf } from './spatial-test.js';

/** Only a source in `filtered` can be looked up: an outer join keeps all the rows of the others. */
export function worthwhile(
  all: readonly Lookup[],
  select: Select,
  filtered: ReadonlySet<number>,
): Lookup[] {
  const lookups = all.filter(({ columns }) => filtered.has(columns[0]!.source.id));
  const rank = ({ index, table }: Lookup) => (index ? 1 + (table.rowCount ?? 0) : 0);
  const [bigger, smaller] = lookups.toSorted((a, b) => rank(b) - rank(a));
  if (bigger === undefined || smaller === undefined) return lookups;
  const others = otherPartners(bigger, smaller, select).map(rowCountOf);
  const isLaterInChain = others.some((rows) => rows < (smaller.table.rowCount ?? 0));
  const mayBeBetter = rank(smaller) === rank(bigger) || isLaterInChain || mayBeFew(bigger, select);
  if (smaller.index && mayBeBetter) return [bigger, smaller];
  return [others.length > 0 ? withFewMatches(bigger, smaller) : bigger];
}

/** The geometries of further tables that the bigger one is matched with. */
function otherPartners(bigger: Lookup, smaller: Lookup, select: Select): Value[] {
  const reads = (value: Value, { columns }: Lookup) =>
    [...tablesOf(columns[0]!)].some((path) => tablesOf(value).has(path));
  return conditionsOf(select)
    .flatMap(narrowedBy)
    .flatMap((test) => (test.kind === 'call' && reads(test, bigger) ? test.args : []))
    .filter((side) => tablesOf(side).size > 0 && !reads(side, bigger) && !reads(side, smaller));
}

/**
 * Adds a condition that every match meets, and that the planner takes to pass one pair in 200. It
 * expects dozens of matches for each row, and so began a chain by matching two catalogues whole:
 * from 10,000 rows through two of a million, that took over 15 s instead of 0.3 s.
 */
function withFewMatches(lookup: Lookup, from: Lookup): Lookup {
  const write = (writer: SqlWriter) => {
    const columns = join([lookup, from].map(({ columns }) => writer.stored(columns[0]!)));
    return sql`${lookup.sql(writer)} AND num_nulls(${columns}) = 0`;
  };
  return { ...lookup, sql: write };
}

/**
 * Whether TOP, a search area or a key may leave only a few of a table's rows. A range, such as one
 * of magnitudes, does not count: given the choice, the planner read all of a million rows with a
 * q3c index to look up ten thousand, which took over a hundred times as long.
 */
function mayBeFew({ columns }: Lookup, select: Select): boolean {
  const column = columns[0]!;
  const { source } = column;
  if (source.kind === 'derived' && source.query.kind === 'select') {
    const { query } = source;
    if (query.top !== undefined || conditionsOf(query).flatMap(narrowedBy).length > 0) return true;
  }
  const [path] = tablesOf(column);
  return conditionsOf(select)
    .flatMap(narrowedBy)
    .some((value) => tablesOf(value).size === 1 && tablesOf(value).has(path!));
}

/** The keys and spatial tests in a condition. */
function narrowedBy(condition: Value): Value[] {
  const isKey = (value: Value) => originOf(value)?.column.indexed === true;
  switch (condition.kind) {
    case 'logical':
      return condition.operands.flatMap(narrowedBy);
    case 'inList':
    case 'inQuery':
      return [condition.value].filter(isKey);
    case 'comparison':
      return bothWays(condition).flatMap((way) => {
        return (
          spatialTestOf(way)?.call ?? (way.operator === '=' && isKey(way.left) ? way.left : [])
        );
      });
    default:
      return [];
  }
}

function conditionsOf({ where, from }: Select): Value[] {
  return [where, ...from.flatMap(joinConditions)].filter((condition) => condition !== undefined);
}

function joinConditions(item: FromItem): (Value | undefined)[] {
  return item.kind === 'join' ? [item.on, ...[item.left, item.right].flatMap(joinConditions)] : [];
}
