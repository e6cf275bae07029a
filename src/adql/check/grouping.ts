/**
 * Checks where aggregates may appear, and what a grouped query may use (SQL-92, sections 6.5 and
 * 7.9).
 */
import type { Call, Select, Source, TableSource, Value } from '../checked.js';
import { MIN } from '../functions/aggregates.js';
import { isSortedAsStored } from '../sql/stored.js';
import { isGeometry } from '../value-type.js';
import { isColumnOf, scopesOf } from './columns.js';
import type { Context, Scope } from './context.js';
import { replaceClauses, replaceOperands } from './replace.js';
import { sameValue } from './same-value.js';
import { findValue, walk } from './walk.js';

/**
 * Records an aggregate with the innermost SELECT whose columns it reads, and checks its position.
 */
export function registerAggregate(call: Call, context: Context): void {
  const { mistakes } = context;
  const scopes = scopesOf(context);
  const owner =
    scopes.find((scope) => findValue(call, (value) => isColumnOf(scope, value))) ?? scopes[0]!;
  const { clause } = owner;
  if (clause === 'ON' || clause === 'WHERE' || clause === 'GROUP BY') {
    const hint = clause === 'WHERE' ? 'Test it in HAVING, or in a subquery.' : undefined;
    const reason = `${clause} cannot use the aggregate ${call.operation.name}`;
    mistakes.fail('invalid-query', reason, call.span, hint);
  }
  if (findAggregate(call, owner)) {
    const hint = 'Compute the inner one in a subquery.';
    mistakes.fail('invalid-query', 'An aggregate cannot hold another', call.span, hint);
  }
  owner.aggregates.add(call);
}

export function findAggregate(root: Value, { aggregates }: Scope): Value | undefined {
  if (aggregates.size === 0) return undefined;
  return findValue(root, (value) => value.kind === 'call' && aggregates.has(value));
}

/**
 * Adds to the GROUP BY terms each column that USING or NATURAL in an inner join equates with one.
 */
export function withEqualColumns(
  terms: readonly Value[],
  equalColumns: readonly (readonly Value[])[],
): Value[] {
  const all = [...terms];
  for (const term of all) {
    for (const pair of equalColumns) {
      if (!pair.some((column) => sameValue(column, term))) continue;
      all.push(...pair.filter((column) => !all.some((known) => sameValue(known, column))));
    }
  }
  return all;
}

/**
 * Finds the columns that a grouped query uses outside aggregates, and whose table's whole primary
 * key is in GROUP BY (SQL:1999's functional dependency). Grouping by them as well does not change the
 * groups, and works even where a conversion hides the key from PostgreSQL.
 */
export function findDependentColumns(select: Select, scope: Scope): Value[] {
  const idOf = (source: Source, index: number) => `${source.id}.${index}`;
  const grouped = new Set(
    select.groupBy.flatMap((term) => (term.kind === 'column' ? idOf(term.source, term.index) : [])),
  );
  const keyed = new Set(
    scope.namespace.ranges.flatMap(({ source }) => {
      const key = source?.kind === 'table' ? primaryKeyOf(source) : [];
      return key.length > 0 && key.every((index) => grouped.has(idOf(source!, index)))
        ? source!.id
        : [];
    }),
  );
  if (keyed.size === 0) return [];

  const dependent: Value[] = [];
  const visit = (value: Value) => {
    if (value.kind !== 'column') return value.kind !== 'call' || !scope.aggregates.has(value);
    const id = idOf(value.source, value.index);
    if (keyed.has(value.source.id) && !grouped.has(id)) dependent.push(value);
    grouped.add(id);
    return false;
  };
  for (const { value } of [...select.columns, ...select.orderBy]) walk(value, visit);
  if (select.having) walk(select.having, visit);
  return dependent;
}

/** Returns the positions of the primary key's columns, or none if a part of the key is hidden. */
function primaryKeyOf({ table }: TableSource): number[] {
  if (table.hiddenColumns?.some(({ column }) => column.primary)) return [];
  return table.columns.flatMap(({ primary }, index) => (primary ? index : []));
}

/**
 * Returns a function that checks a value of the select list, HAVING or ORDER BY. The function
 * reports each column that has no single value in a group, and returns the value in a form that
 * PostgreSQL accepts.
 */
export function groupChecker(
  terms: readonly Value[],
  scope: Scope,
  { mistakes, budget }: Context,
): (value: Value) => Value {
  const reported = new Set<number>();
  /** Caches the results, because an alias and the value that it names must remain one object. */
  const results = new Map<Value, Value>();

  const check = (value: Value, place: Place): Value => {
    if (value.kind === 'constant') return value;
    if (value.kind === 'call' && scope.aggregates.has(value)) return value;
    budget.spend(terms.length, value.span);
    const term = terms.find((term) => sameValue(term, value));
    if (term && isRecognised(value, place) && (term === value || !hasSubquery(value))) return value;
    if (!results.has(value)) {
      results.set(value, term ? asGroupValue(value, scope) : checkParts(value, place));
    }
    return results.get(value)!;
  };

  const checkParts = (value: Value, place: Place): Value => {
    if (isColumnOf(scope, value) && !reported.has(value.span.start)) {
      reported.add(value.span.start);
      mistakes.report({
        code: 'invalid-query',
        reason: `${mistakes.quote(value.span)} is neither in GROUP BY nor inside an aggregate`,
        span: value.span,
        hint: 'Group by it, or use an aggregate such as MAX.',
      });
    }
    const below = place === 'clause' ? 'operand' : place;
    const result = replaceOperands(value, (operand) => check(operand, below));
    if (!('query' in result) || (result.kind === 'subquery' && result.standsAlone)) return result;
    return { ...result, query: replaceClauses(result.query, (inner) => check(inner, 'subquery')) };
  };

  return (value) => check(value, 'clause');
}

type Place = 'clause' | 'operand' | 'subquery';

/**
 * Tests whether PostgreSQL will recognise a value as a GROUP BY term. Inside a subquery it
 * recognises only plain columns, and the SQL of a geometrical function may split a shape into its
 * coordinates.
 */
function isRecognised(term: Value, place: Place): boolean {
  if (place === 'subquery') return term.kind === 'column' && isSortedAsStored(term);
  return place === 'clause' || term.kind === 'column' || !isGeometry(term.type);
}

/** Each copy of a subquery has its own aliases in SQL, so PostgreSQL takes them to differ. */
function hasSubquery(value: Value): boolean {
  return findValue(value, (part) => 'query' in part) !== undefined;
}

/** Wraps a GROUP BY term in MIN, which changes nothing because a group's rows share its value. */
function asGroupValue(term: Value, scope: Scope): Value {
  // An aggregate belongs to the SELECT whose columns it reads.
  if (!findValue(term, (part) => isColumnOf(scope, part))) return term;
  return { kind: 'call', operation: MIN, args: [term], type: term.type, span: term.span };
}
