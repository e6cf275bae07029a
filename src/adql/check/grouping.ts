/** The rules for aggregates, and for what a grouped query may use (SQL-92, sections 6.5 and 7.9). */
import type { Call, Value } from '../checked.js';
import { isColumnOf, scopesOf } from './columns.js';
import type { Context, Scope } from './context.js';
import { sameValue } from './same-value.js';
import { findValue, walk } from './walk.js';

/** An aggregate belongs to the innermost SELECT whose columns it reads. */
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

/** The terms, with every column that an inner join's USING or NATURAL makes equal to one of them. */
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

/** Reports each column in `values` that has no single value in a group. */
export function reportUngrouped(
  values: readonly Value[],
  terms: readonly Value[],
  scope: Scope,
  { mistakes, budget }: Context,
): void {
  const reported = new Set<number>();
  const visit = (value: Value, inSubquery: boolean) => {
    if (value.kind === 'call' && scope.aggregates.has(value)) return false;
    budget.spend(terms.length, value.span);
    // Inside a subquery, PostgreSQL recognises only those terms that are plain columns.
    const mayBeTerm = !inSubquery || value.kind === 'column';
    if (mayBeTerm && terms.some((term) => sameValue(term, value))) return false;
    if (isColumnOf(scope, value) && !reported.has(value.span.start)) {
      reported.add(value.span.start);
      mistakes.report({
        code: 'invalid-query',
        reason: `${mistakes.quote(value.span)} is neither in GROUP BY nor inside an aggregate`,
        span: value.span,
        hint: 'Group by it, or use an aggregate such as MAX.',
      });
    }
    return true;
  };
  for (const value of values) walk(value, visit);
}
