/**
 * Of two tables that are matched, the bigger should be looked up from the smaller. The planner
 * cannot tell that from its fixed guesses for such conditions, so it is offered the other way round
 * only where that may be better.
 */
import type { FromItem, Select, Value } from '../../adql/checked.js';
import type { Lookup } from './narrow.js';
import { tablesOf } from './rows.js';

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
  const mayBeBetter = rank(smaller) === rank(bigger) || mayBeFew(bigger, select);
  return smaller.index && mayBeBetter ? [bigger, smaller] : [bigger];
}

/** Whether other conditions may leave only a few of a table's rows. */
function mayBeFew({ columns }: Lookup, select: Select): boolean {
  const column = columns[0]!;
  const { source } = column;
  if (source.kind === 'derived' && source.query.kind === 'select') {
    if (source.query.top !== undefined || conditionsOf(source.query).length > 0) return true;
  }
  const [path] = tablesOf(column);
  return conditionsOf(select).some((condition) => {
    const tables = tablesOf(condition);
    return tables.has(path!) && (tables.size === 1 || equatesColumns(condition));
  });
}

function equatesColumns(condition: Value): boolean {
  if (condition.kind !== 'comparison' || condition.operator !== '=') return false;
  return condition.left.kind === 'column' && condition.right.kind === 'column';
}

function conditionsOf({ where, from }: Select): Value[] {
  return [where, ...from.flatMap(joinConditions)].flatMap(conjunctsOf);
}

function joinConditions(item: FromItem): (Value | undefined)[] {
  return item.kind === 'join' ? [item.on, ...[item.left, item.right].flatMap(joinConditions)] : [];
}

function conjunctsOf(value: Value | undefined): Value[] {
  if (value === undefined) return [];
  const isAnd = value.kind === 'logical' && value.operator === 'AND';
  return isAnd ? value.operands.flatMap(conjunctsOf) : [value];
}
