/**
 * Takes a SELECT, and gives it with each spatial test of WHERE and ON joined by conditions that an
 * index can answer. They are true wherever the test is, and a filter treats FALSE and NULL alike, so
 * no row changes; and they are plain conditions, so the planner still chooses the order of joins.
 */
import type { Comparison, FromItem, Join, Select, Value } from '../../adql/checked.js';
import type { Geometry, SqlWriter } from '../../adql/functions/declaration.js';
import { BOOLEAN } from '../../adql/value-type.js';
import { sql, type Sql } from '../../sql.js';
import { exactTest } from './exact-test.js';
import { allOf } from './inline-test.js';
import { lookupsOf, type Lookup } from './narrow.js';
import { isRepeatable, tablesOf } from './rows.js';
import { bothWays, negated, spatialTestOf } from './spatial-test.js';
import { sourceIdsOf, Unfolder } from './unfold.js';

export { readStoredGeometry } from './values.js';

interface Scope {
  readonly select: Select;
  readonly geometry: Geometry;
  readonly unfolder: Unfolder;
  /** The sources whose rows the condition at hand can keep out. */
  readonly filtered: ReadonlySet<number>;
}

/** Called for every `Select`, at any depth. Changes only `from` and `where`. */
export function addIndexConditions(select: Select, geometry: Geometry): Select {
  const unfolder = new Unfolder();
  const scope = { select, geometry, unfolder, filtered: sourceIdsOf(select.from) };
  const where = select.where && rewrite(select.where, scope);
  const from = select.from.map((item) => rewriteJoins(item, scope));
  return { ...select, where, from: from.map((item) => unfolder.widen(item)) };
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
      const limit = (operator: '>=' | '<=', right: Value): Comparison => {
        return {
          kind: 'comparison',
          operator,
          left: value.value,
          right,
          type: BOOLEAN,
          span: value.span,
        };
      };
      if (!isRepeatable(value.value)) return value;
      return withOperands(value, 'AND', [limit('>=', value.low), limit('<=', value.high)], scope);
    }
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

function withOperands(
  value: Value,
  operator: 'AND' | 'OR',
  given: readonly Value[],
  scope: Scope,
): Value {
  const operands = given.map((operand) => rewrite(operand, scope));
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

function rewriteComparison(comparison: Comparison, scope: Scope): Value {
  const unfolded = scope.unfolder.unfold(comparison, scope.filtered) as Comparison;
  const test = bothWays(unfolded).map(spatialTestOf).find(Boolean);
  const all = test && isRepeatable(unfolded) ? lookupsOf(test, scope.geometry) : [];
  const lookups = worthwhile(all, scope);
  for (const { columns, index } of lookups) {
    if (index) scope.unfolder.keepInReach(columns[0]!, scope.filtered);
  }
  const exact = exactTest(comparison, lookups);
  if (exact === undefined && lookups.length === 0) return comparison;

  const write = (writer: SqlWriter): Sql => {
    const conditions = lookups.map((lookup) => lookup.sql(writer));
    return sql`(${allOf([...conditions, exact?.(writer) ?? writer.value(comparison)])})`;
  };
  const operation = { name: 'spatial test', sql: (_: Value, writer: SqlWriter) => write(writer) };
  return { kind: 'call', operation, args: [unfolded], type: BOOLEAN, span: comparison.span };
}

/**
 * Of two tables, the bigger should be looked up from the smaller. The planner cannot tell that from
 * its fixed guesses for such conditions, so it is offered the other way only where it may be better.
 */
function worthwhile(all: readonly Lookup[], { select, filtered }: Scope): Lookup[] {
  const lookups = all.filter(({ columns }) => filtered.has(columns[0]!.source.id));
  const rank = ({ index, table }: Lookup) => (index ? 1 + (table.rowCount ?? 0) : 0);
  const [bigger, smaller] = lookups.toSorted((a, b) => rank(b) - rank(a));
  if (bigger === undefined || smaller === undefined) return lookups;
  const mayBeBetter = rank(smaller) === rank(bigger) || mayBeFew(bigger, select);
  return smaller.index && mayBeBetter ? [bigger, smaller] : [bigger];
}

/** Whether other conditions may leave only a few of a table's rows. */
function mayBeFew({ columns }: Lookup, { where, from }: Select): boolean {
  const column = columns[0]!;
  const [path] = tablesOf(column);
  const conditions = [where, ...from.flatMap(joinConditions)].flatMap(conjunctsOf);
  const restricts = (condition: Value) => {
    const tables = tablesOf(condition);
    const isEquality = condition.kind === 'comparison' && condition.left.kind === 'column';
    return tables.has(path!) && (tables.size === 1 || (isEquality && condition.operator === '='));
  };
  const { source } = column;
  const isCut =
    source.kind === 'derived' &&
    source.query.kind === 'select' &&
    (source.query.where ?? source.query.top) !== undefined;
  return isCut || conditions.some(restricts);
}

function joinConditions(item: FromItem): (Value | undefined)[] {
  return item.kind === 'join' ? [item.on, ...[item.left, item.right].flatMap(joinConditions)] : [];
}

function conjunctsOf(value: Value | undefined): Value[] {
  if (value === undefined) return [];
  const isAnd = value.kind === 'logical' && value.operator === 'AND';
  return isAnd ? value.operands.flatMap(conjunctsOf) : [value];
}
