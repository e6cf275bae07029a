/**
 * Copies a spatial test into a subquery that has a set operation, DISTINCT or GROUP BY.
 *
 * An index condition in the outer query cannot refer to the columns behind such a subquery. Inside
 * it, the test removes only rows that the outer query would remove anyway.
 */
import { findValue } from '../../check/walk.js';
import {
  type ColumnValue,
  definitionOf,
  keepsRows,
  originOf,
  type Query,
  type Source,
  type Value,
} from '../../checked.js';
import { isNodeOf } from '../../geometry-nodes.js';
import { BOOLEAN } from '../../value-type.js';
import { expressionsOf, profileOf } from '../value-profile.js';
import { onlySourceOf } from './dependencies.js';
import type { Guards } from './guards.js';
import { canChange, replaceColumns } from './unfold.js';

export class PushDown {
  /** The tests that subqueries have gained, keyed by their source's id. */
  private readonly tests = new Map<number, Value[]>();

  /**
   * Pushes down a test, or an OR of tests, if it can. It must be repeatable, and apply to every row
   * of `filtered`.
   */
  offer(test: Value, filtered: ReadonlySet<number>, guards: Guards): void {
    if (sourceOf(test) === undefined) return;
    const column = findValue(test, ({ kind }) => kind === 'column') as ColumnValue;
    const { source } = column;
    if (source.kind !== 'derived' || !canChange(column, filtered)) return;
    // The outer query sees through a plain subquery, but not through ObsCore's mappings.
    if (keepsRows(source.query) && !findValue(test, isMapped)) return;
    // PostgreSQL pushes the test's guards down too, but never into a query that has an EXCEPT.
    const needed = hasExcept(source.query) ? guards.on(test) : [];
    if (!needed.every(canCopy)) return;
    const guarded = needed.length > 0 ? allOf([...needed, test]) : test;
    this.tests.set(source.id, [...(this.tests.get(source.id) ?? []), guarded]);
  }

  /** Returns a source with its tests added. A WITH query that gains one is written out in place. */
  apply(source: Source): Source {
    const tests = this.tests.get(source.id);
    if (tests === undefined || source.kind !== 'derived') return source;
    return { kind: 'derived', id: source.id, query: tests.reduce(withTest, source.query) };
  }
}

/** Returns the one source that a condition reads, if it is NULL wherever that source has no row. */
function sourceOf(condition: Value): number | undefined {
  if (condition.kind !== 'logical') return onlySourceOf(condition);
  const ids = new Set(condition.operands.map(sourceOf));
  return ids.size === 1 ? [...ids][0] : undefined;
}

/** Tests for a column of `ivoa.ObsCore` that is not simply the column of one table. */
function isMapped(value: Value | undefined): boolean {
  if (value?.kind !== 'column' || value.source.kind !== 'derived') return false;
  return value.source.standsFor ? originOf(value) === undefined : isMapped(definitionOf(value));
}

/**
 * Adds a test to a query, unless the query has TOP or OFFSET or the test reads a computed column.
 */
function withTest(query: Query, test: Value): Query {
  if (query.kind === 'setOperation') {
    return { ...query, left: withTest(query.left, test), right: withTest(query.right, test) };
  }
  const selected = ({ index, type }: ColumnValue): Value => {
    const { value } = query.columns[index]!;
    // The test keeps the types that it was checked with, because one side may not state a frame.
    return shapeBehind(value) ?? { ...value, type };
  };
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

/** Returns the shape that a mapping to `ivoa.ObsCore` writes as a region's text. */
function shapeBehind(value: Value): Value | undefined {
  const text = isNodeOf(value, 'regionText') && value.type.kind === 'region' && value.args[0];
  return text && text.kind === 'conversion' ? text.operand : undefined;
}

/**
 * Tests for a stored column, a constant, or a shape that is built from those. A set operation
 * converts the columns of one side where the other has a wider type.
 */
function isStored(value: Value): boolean {
  if (value.kind === 'conversion') return isStored(value.operand);
  if (isNodeOf(value, 'point', 'circle', 'box')) return value.args.every(isStored);
  return value.kind === 'constant' || originOf(value) !== undefined || isMapped(value);
}
