/** Checks the terms of GROUP BY and ORDER BY: positions, aliases and expressions. */
import { matches } from '../../model/identifiers.js';
import { isVolatile, type OrderTerm, type Value } from '../checked.js';
import type * as syntax from '../syntax/tree.js';
import { findSelected } from './columns.js';
import type { Context, Scope } from './context.js';
import { checkValue } from './expression.js';
import { findAggregate } from './grouping.js';
import { sameValue } from './same-value.js';
import { findValue } from './walk.js';

/** As in SQL, an unqualified name in GROUP BY means a column of FROM before it means an alias. */
export function checkGroupBy(
  terms: readonly syntax.Expression[],
  scope: Scope,
  context: Context,
): Value[] {
  const { mistakes } = context;
  return mistakes.all(terms, (term) => {
    const value = checkTerm(term, scope, context);
    if (findAggregate(value, scope)) {
      mistakes.fail('invalid-query', 'GROUP BY cannot use an aggregate', term.span);
    }
    return value;
  });
}

/**
 * In ORDER BY, an unqualified name means a selected column first. Terms with a mistake are dropped.
 */
export function checkOrderBy(
  terms: readonly syntax.OrderTerm[],
  distinct: boolean,
  scope: Scope,
  context: Context,
): OrderTerm[] {
  const { mistakes } = context;
  const selected = scope.selected!;
  const selectedValues = new Set(selected.columns.map(({ value }) => value));
  const check = ({ value: term, descending }: syntax.OrderTerm): OrderTerm => {
    const isBareName = term.kind === 'column' && term.qualifier.length === 0;
    const named = isBareName ? findSortKey(term.name, scope, context) : undefined;
    const value = named ?? checkTerm(term, scope, context);
    if (selectedValues.has(value)) return { value, descending };
    if (distinct) {
      if (selected.failed.length > 0) mistakes.abandon();
      const reason = `With DISTINCT, ${mistakes.quote(term.span)} must be selected to order by it`;
      mistakes.fail('invalid-query', reason, term.span);
    }
    if (findValue(value, (part) => selectedValues.has(part) && !!findValue(part, isVolatile))) {
      const reason = `${mistakes.quote(term.span)} would draw a selected random number anew`;
      mistakes.fail('invalid-query', reason, term.span, 'Select it in a subquery, and order that.');
    }
    return { value, descending };
  };
  return terms.flatMap((term) => mistakes.attempt(() => check(term)) ?? []);
}

/**
 * Finds the selected column that an ORDER BY name means. `SELECT a.id, b.id FROM a JOIN b USING
 * (id) ORDER BY id` is not ambiguous, because FROM has only one `id`.
 */
function findSortKey(name: syntax.Identifier, scope: Scope, { mistakes, budget }: Context) {
  const { columns, failed } = scope.selected!;
  budget.spend(columns.length, name.span);
  const named = columns.filter((column) => !column.generated && matches(name, column.name));
  const [entry, ...others] = named.length > 1 ? scope.namespace.find(name) : [];
  const shared =
    entry && others.length === 0 && named.find(({ value }) => sameValue(value, entry.value));
  return (shared || findSelected(name, { columns: named, failed }, mistakes))?.value;
}

/**
 * Checks a position or an expression. If it is selected too, returns the select list's own object.
 */
function checkTerm(term: syntax.Expression, scope: Scope, context: Context): Value {
  const { mistakes } = context;
  const { columns, failed } = scope.selected!;
  if (term.kind === 'number') {
    if (failed.length > 0) mistakes.abandon();
    const column = /^\d+$/.test(term.text) ? columns[Number(term.text) - 1] : undefined;
    if (column) return column.value;
    const reason = `The select list has no column at position ${mistakes.quote(term.span)}`;
    mistakes.fail('invalid-query', reason, term.span, `The last is ${columns.length}.`);
  }
  context.budget.spend(columns.length, term.span);
  const value = checkValue(term, { ...context, scope });
  return columns.find((column) => sameValue(column.value, value))?.value ?? value;
}
