/**
 * Finds an upper bound for a match radius that reads the table being looked up, such as `3 *
 * SQRT(a.err * a.err + b.err * b.err)`. That table's values are replaced by their maximum.
 */
import { sql } from '../../../base/sql.js';
import { findValue } from '../../check/walk.js';
import { isCallOf, originOf, type Select, type Value } from '../../checked.js';
import { COALESCE, GREATEST, LEAST } from '../../functions/conditional.js';
import type { Operation } from '../../functions/declaration.js';
import { IN_UNIT } from '../../functions/in-unit.js';
import { POWER, SQRT } from '../../functions/math.js';
import { DOUBLE, isFloating } from '../../value-type.js';
import { tablesOf } from './dependencies.js';
import { numberOf } from './literal.js';
import { replaceColumns } from './unfold.js';

/** Returns a value that is never below `value`, and reads no single row of the table at `path`. */
export function upperBound(value: Value, path: string): Value | undefined {
  const tables = tablesOf(value);
  if (!tables.has(path)) return value;
  if (tables.size === 1 && !findValue(value, mayFail)) return largestInTable(value);

  if (value.kind === 'conversion' && isFloating(value.type)) {
    const operand = upperBound(value.operand, path);
    return operand && { ...value, operand };
  }
  if (value.kind === 'call' && isCallOf(value, SQRT, IN_UNIT)) {
    const first = upperBound(value.args[0]!, path);
    return first && { ...value, args: value.args.with(0, first) };
  }
  if (value.kind === 'call' && isCallOf(value, GREATEST)) {
    const args = value.args.map((arg) => upperBound(arg, path));
    return args.every((arg) => arg !== undefined) ? { ...value, args } : undefined;
  }
  if (value.kind !== 'binary' || !isFloating(value.type)) return undefined;
  const isPositive = (operand: Value) => (numberOf(operand) ?? 0) > 0;
  const rises =
    value.operator === '+' ||
    (value.operator === '*' && [value.left, value.right].some(isPositive)) ||
    (value.operator === '/' && isPositive(value.right));
  if (!rises) return undefined;
  const [left, right] = [upperBound(value.left, path), upperBound(value.right, path)];
  return left && right && { ...value, left, right };
}

/**
 * Tests whether computing a value may raise an error. The maximum is taken over every row,
 * including those that the query's own conditions would have excluded.
 */
function mayFail(value: Value): boolean {
  switch (value.kind) {
    case 'column':
      return value.type.kind !== 'number' || originOf(value) === undefined;
    case 'conversion':
      return value.type.datatype !== 'double';
    case 'binary':
      return value.operator === '/' ? !numberOf(value.right) : !isFloating(value.type);
    default:
      if (isCallOf(value, COALESCE, GREATEST, LEAST)) return false;
      return !(value.kind === 'call' && isCallOf(value, POWER) && numberOf(value.args[1]!) === 2);
  }
}

const LARGEST: Operation = {
  name: 'largest',
  aggregate: true,
  sql: ({ args }, writer) => sql`max(nullif(${writer.value(args[0]!)}::float8, 'NaN'))`,
};

/** Builds `(SELECT max(value) FROM table)` for the one table that the value reads. */
function largestInTable(value: Value): Value {
  const { span } = value;
  const { source } = originOf(findValue(value, ({ kind }) => kind === 'column'))!;
  const direct = replaceColumns(value, (column) => {
    return { ...column, source, index: source.table.columns.indexOf(originOf(column)!.column) };
  });
  const max: Value = { kind: 'call', operation: LARGEST, args: [direct], type: DOUBLE, span };
  const query: Select = {
    kind: 'select',
    distinct: false,
    columns: [{ name: 'largest', generated: true, type: DOUBLE, value: max }],
    from: [source],
    grouped: true,
    groupBy: [],
    orderBy: [],
  };
  return { kind: 'subquery', query, standsAlone: true, type: DOUBLE, span };
}
