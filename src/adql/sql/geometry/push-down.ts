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
import { onlySourceOf } from './dependencies.js';
import { canChange, replaceColumns } from './unfold.js';

export class PushDown {
  /** The subqueries that have gained a test, keyed by their source's id. */
  private readonly changed = new Map<number, Query>();

  /** Pushes a test down if it can. It must be repeatable, and apply to every row of `filtered`. */
  offer(test: Value, filtered: ReadonlySet<number>): void {
    if (onlySourceOf(test) === undefined) return;
    const column = findValue(test, ({ kind }) => kind === 'column') as ColumnValue;
    const { source } = column;
    if (source.kind !== 'derived' || keepsRows(source.query) || !canChange(column, filtered))
      return;
    this.changed.set(source.id, withTest(this.changed.get(source.id) ?? source.query, test));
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
  const operands = [query.where ?? [], replaceColumns(test, selected)].flat();
  const where: Value = {
    kind: 'logical',
    operator: 'AND',
    operands,
    type: BOOLEAN,
    span: test.span,
  };
  return { ...query, where };
}

/** A set operation converts the columns of one side where the other has a wider type. */
function isStored(value: Value): boolean {
  return originOf(value.kind === 'conversion' ? value.operand : value) !== undefined;
}
