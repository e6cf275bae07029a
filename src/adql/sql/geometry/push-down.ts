/**
 * Copies a spatial test into a subquery that has a set operation, DISTINCT or GROUP BY.
 *
 * An index condition in the outer query cannot refer to the columns behind such a subquery. Inside
 * it, the test removes only rows that the outer query would remove anyway.
 */
import { findValue } from '../../check/walk.js';
import {
  type ColumnValue,
  keepsRows,
  originOf,
  type Query,
  type Source,
  type Value,
} from '../../checked.js';
import { BOOLEAN } from '../../value-type.js';
import { expressionsOf, profileOf } from '../value-profile.js';
import { onlySourceOf } from './dependencies.js';
import type { Guards } from './guards.js';
import { canChange, replaceColumns } from './unfold.js';

export class PushDown {
  /** The subqueries that have gained a test, keyed by their source's id. */
  private readonly changed = new Map<number, Query>();

  /** Pushes a test down if it can. It must be repeatable, and apply to every row of `filtered`. */
  offer(test: Value, filtered: ReadonlySet<number>, guards: Guards): void {
    if (onlySourceOf(test) === undefined) return;
    const column = findValue(test, ({ kind }) => kind === 'column') as ColumnValue;
    const { source } = column;
    if (source.kind !== 'derived' || keepsRows(source.query) || !canChange(column, filtered))
      return;
    // PostgreSQL pushes the test's guards down too, but never into a query that has an EXCEPT.
    const needed = hasExcept(source.query) ? guards.on(test) : [];
    if (!needed.every(canCopy)) return;
    const guarded = needed.length > 0 ? allOf([...needed, test]) : test;
    this.changed.set(source.id, withTest(this.changed.get(source.id) ?? source.query, guarded));
  }

  /** Returns a source with its tests added. A WITH query that gains one is written out in place. */
  apply(source: Source): Source {
    const query = this.changed.get(source.id);
    return query ? { kind: 'derived', id: source.id, query } : source;
  }
}

/**
 * Adds a test to a query, unless the query has TOP or OFFSET or the test reads a computed column.
 */
function withTest(query: Query, test: Value): Query {
  if (query.kind === 'setOperation') {
    return { ...query, left: withTest(query.left, test), right: withTest(query.right, test) };
  }
  // The test keeps the types that it was checked with, because one side may not state a frame.
  const selected = ({ index, type }: ColumnValue) => ({ ...query.columns[index]!.value, type });
  const isComputed = (value: Value) => value.kind === 'column' && !isStored(selected(value));
  if (query.top !== undefined || query.offset !== undefined || findValue(test, isComputed)) {
    return query;
  }
  return { ...query, where: allOf([query.where ?? [], replaceColumns(test, selected)].flat()) };
}

function allOf(operands: readonly Value[]): Value {
  return { kind: 'logical', operator: 'AND', operands, type: BOOLEAN, span: operands.at(-1)!.span };
}

function hasExcept(query: Query): boolean {
  if (query.kind !== 'setOperation') return false;
  return query.operator === 'EXCEPT' || hasExcept(query.left) || hasExcept(query.right);
}

/**
 * Tests whether a guard behaves the same inside the subquery. One that can fail would meet the rows
 * that EXCEPT removes, and text may have a different collation in each operand.
 */
function canCopy(guard: Value): boolean {
  return !profileOf(guard).mayFail && !hasOwnCollation(guard);
}

function hasOwnCollation(root: Value): boolean {
  const isCollated = (value: Value) =>
    value.kind === 'column' &&
    (originOf(value)?.column.collation !== undefined || expressionsOf(value).some(hasOwnCollation));
  return findValue(root, isCollated) !== undefined;
}

/** A set operation converts the columns of one side where the other has a wider type. */
function isStored(value: Value): boolean {
  return originOf(value.kind === 'conversion' ? value.operand : value) !== undefined;
}
