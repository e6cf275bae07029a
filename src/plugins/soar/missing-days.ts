/**
 * Rewrites comparisons of `date_average` with days that do not exist, such as 30 February. SOAR
 * accepts `date_average >= '2022-02-30T00:00:00'`, so the column may be text there. Here it holds
 * timestamps, and such a day is placed where text would sort it, just before the next month.
 */
import { mapTree } from '../../adql/syntax/map-tree.js';
import type { Comparison, Query } from '../../adql/syntax/tree.js';
import { isDate } from '../../base/timestamp.js';
import { matches } from '../../model/identifiers.js';

const LATE_DAY = /^(\d{4})-(0\d|1[01])-(29|30|31)(?:$|[T ])/;

const OPERATORS: Partial<Record<Comparison['operator'], Comparison['operator']>> = {
  '<': '<',
  '<=': '<',
  '>': '>=',
  '>=': '>=',
};

export function allowMissingDays(query: Query): Query {
  return mapTree(query, (node) => (node.kind === 'comparison' ? repairComparison(node) : node));
}

function repairComparison(comparison: Comparison): Comparison {
  const { left, right } = comparison;
  const operator = OPERATORS[comparison.operator];
  const isAverage = left.kind === 'column' && matches(left.name, 'date_average');
  if (!isAverage || right.kind !== 'string' || operator === undefined) return comparison;
  const [, year, month, day] = LATE_DAY.exec(right.value)?.map(Number) ?? [];
  if (!year || !month || !day || isDate(year, month, day)) return comparison;
  return { ...comparison, operator, right: { ...right, value: `${year}-${month + 1}-01` } };
}
