/** Takes the clauses of a SELECT apart and examines them, for the rewrites that restructure it. */
import { memoize } from '../../../base/memoize.js';
import { findValue } from '../../check/walk.js';
import {
  type FromItem,
  isVolatile,
  type Query,
  type Select,
  sourcesOf,
  type Value,
} from '../../checked.js';
import { BOOLEAN } from '../../value-type.js';

/** The id of the relation that holds the radius in a search for the nearest rows. */
export const PROBE_ID = -1_000_000;

/** Takes away a SELECT's groups, order and limit. */
export const UNSORTED = {
  grouped: false,
  groupBy: [],
  having: undefined,
  orderBy: [],
  top: undefined,
};

/** Lists the values of the clauses that apply once the rows have been joined and filtered. */
export function mergedValuesOf({ columns, orderBy, groupBy, having }: Select): Value[] {
  return [...[...columns, ...orderBy].map(({ value }) => value), ...groupBy, having ?? []].flat();
}

export function conjunctsOf(value: Value | undefined): Value[] {
  if (value?.kind === 'logical' && value.operator === 'AND') {
    return value.operands.flatMap(conjunctsOf);
  }
  return value ? [value] : [];
}

/** Joins conditions with AND. Returns undefined if there are none. */
export function conjunction(operands: readonly Value[]): Value | undefined {
  if (operands.length < 2) return operands[0];
  return { kind: 'logical', operator: 'AND', operands, type: BOOLEAN, span: operands.at(-1)!.span };
}

/** Lists a SELECT's WHERE, and the ON conditions of all its joins. */
export function conditionsOf({ where, from }: Select): Value[] {
  return [where, ...from.flatMap(joinConditionsOf)].filter((condition) => condition !== undefined);
}

function joinConditionsOf(item: FromItem): Value[] {
  if (item.kind !== 'join') return [];
  return [item.on ?? [], joinConditionsOf(item.left), joinConditionsOf(item.right)].flat();
}

export function reads(root: Value, ids: ReadonlySet<number>): boolean {
  return !!findValue(root, (value) => value.kind === 'column' && ids.has(value.source.id));
}

/**
 * Tests whether a second copy of a query's FROM and WHERE is sure to give the same rows. That is
 * not so with random numbers or a sample, or with a TOP that may choose among equal rows.
 */
export function hasSameRowsTwice(select: Select): boolean {
  const areStable = select.from.flatMap(sourcesOf).every((source) => {
    if (source.kind === 'table') return source.sample === undefined;
    return source.kind === 'derived' && isStable(source.query);
  });
  return areStable && conditionsOf(select).every(isStableValue);
}

const isStable = memoize((query: Query): boolean => {
  if (query.kind === 'setOperation') return isStable(query.left) && isStable(query.right);
  const values = [...query.columns.map(({ value }) => value), ...query.groupBy, query.having ?? []];
  const isWhole = query.top === undefined && query.offset === undefined;
  return isWhole && values.flat().every(isStableValue) && hasSameRowsTwice(query);
});

export function isStableValue(root: Value): boolean {
  return !findValue(root, (each) => isVolatile(each) || ('query' in each && !isStable(each.query)));
}
