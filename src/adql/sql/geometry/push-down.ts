/**
 * No index condition can name the columns behind a set operation, DISTINCT or GROUP BY. So a spatial
 * test on such a subquery is repeated inside it, where it removes only rows that the query around
 * it would remove.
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
import { onlySourceOf } from './rows.js';
import { canChange, replaceColumns } from './unfold.js';

export class PushDown {
  /** The subqueries that have gained a test, by their source's id. */
  private readonly narrowed = new Map<number, Query>();

  /** `test` must be repeatable, and one that every row of the sources in `filtered` must pass. */
  offer(test: Value, filtered: ReadonlySet<number>): void {
    if (onlySourceOf(test) === undefined) return;
    const column = findValue(test, ({ kind }) => kind === 'column') as ColumnValue;
    const { source } = column;
    if (source.kind !== 'derived' || keepsRows(source.query) || !canChange(column, filtered))
      return;
    this.narrowed.set(source.id, withTest(this.narrowed.get(source.id) ?? source.query, test));
  }

  /** A source with its tests inside. A WITH query that has any is written out in place. */
  narrow(source: Source): Source {
    const query = this.narrowed.get(source.id);
    return query ? { kind: 'derived', id: source.id, query } : source;
  }
}

/** A SELECT takes the test only on columns of tables, and only if it does not count its rows off. */
function withTest(query: Query, test: Value): Query {
  if (query.kind === 'setOperation') {
    return { ...query, left: withTest(query.left, test), right: withTest(query.right, test) };
  }
  // The test keeps the types that it was checked with, whose frames one side may leave unstated.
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
