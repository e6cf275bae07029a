/**
 * Checks comparisons, BETWEEN and IN lists, and converts their operands so that PostgreSQL compares
 * them as the user intends. The constant is converted and never the column, so that the column's
 * index stays usable.
 */
import type { Comparison, Constant, Logical, Value } from '../checked.js';
import type { Site } from '../functions/declaration.js';
import {
  BOOLEAN,
  describeType,
  DOUBLE,
  isGeometry,
  isInteger,
  isUntyped,
  isWideInteger,
  LONG,
  sqlTypeOf,
  type ValueType,
  WIDE_INTEGER,
} from '../value-type.js';
import { constant, constantNumber, isStringLiteral, readLiteral, restate } from './constants.js';
import { convert, isText, leadingType } from './conversion.js';
import { alignWideIntegers, forEquality } from './wide-integers.js';

type Operator = Comparison['operator'];

/** Maps each operator to the one that has its operands swapped: `a < b` is `b > a`. */
export const MIRRORED = {
  '=': '=',
  '<>': '<>',
  '<': '>',
  '<=': '>=',
  '>': '<',
  '>=': '<=',
} as const;

/** For an integer `n`, `n > 2.5` is `n > 2`, and `n >= 2.5` is `n >= 3`. */
const ROUNDING: Partial<Record<Operator, (bound: number) => number>> = {
  '<': Math.ceil,
  '<=': Math.floor,
  '>': Math.floor,
  '>=': Math.ceil,
};

export function compare(operator: Operator, a: Value, b: Value, site: Site): Value {
  const ordered = operator in ROUNDING;
  const [x, y] = comparable([a, b], site, ordered) as [Value, Value];
  if (ordered) requireOrdered(x, site);
  const operands = [adaptConstant(x, MIRRORED[operator], y), adaptConstant(y, operator, x)];
  const [left, right] = (ordered ? operands : forEquality(operands)) as [Value, Value];
  return withoutTruthTest({
    kind: 'comparison',
    operator,
    left,
    right,
    type: BOOLEAN,
    span: site.span,
  });
}

/**
 * Simplifies a comparison of a condition with TRUE or FALSE, such as `'t' = q3c_join(...)`, so that
 * the search for an index sees the condition itself.
 */
function withoutTruthTest(comparison: Comparison): Value {
  const { operator, left, right, type, span } = comparison;
  const [truth, condition] = left.kind === 'constant' ? [left, right] : [right, left];
  if (truth.kind !== 'constant' || typeof truth.value !== 'boolean') return comparison;
  if (condition.kind !== 'comparison' || (operator !== '=' && operator !== '<>')) return comparison;
  if (truth.value === (operator === '=')) return condition;
  return { kind: 'unary', operator: 'NOT', operand: condition, type, span };
}

export function between(operands: readonly [Value, Value, Value], site: Site): Value {
  const [value, low, high] = comparable(operands, site, true) as [Value, Value, Value];
  requireOrdered(value, site);
  if (isNumericConstant(value)) {
    return each('AND', [compare('>=', value, low, site), compare('<=', value, high, site)], site);
  }
  return {
    kind: 'between',
    value,
    low: adaptConstant(low, '>=', value),
    high: adaptConstant(high, '<=', value),
    type: BOOLEAN,
    span: site.span,
  };
}

/**
 * Checks `value IN (a, b, ...)`. PostgreSQL hashes a long list only if the items have the type of
 * the value. So numbers are converted to that type, and those that the type cannot hold are
 * dropped.
 */
export function inList(operands: readonly Value[], site: Site): Value {
  const [value, ...items] = comparable(operands, site) as [Value, ...Value[]];
  if (isNumericConstant(value) && !items.every(isNumericConstant)) {
    return each(
      'OR',
      items.map((item) => compare('=', value, item, site)),
      site,
    );
  }
  const possible = items.flatMap((item) => {
    if (!isNumericConstant(item) || value.type.kind !== 'number') return item;
    return restate(item, value.type) ?? [];
  });
  const kept = possible.length > 0 ? possible : [adaptConstant(items[0]!, '=', value)];
  const [subject, ...list] = forEquality([value, ...kept]) as [Value, ...Value[]];
  return { kind: 'inList', value: subject, list, type: BOOLEAN, span: site.span };
}

/** Converts values to the kind of the leading one, or fails if they cannot be compared. */
export function comparable(given: readonly Value[], site: Site, ordered = false): Value[] {
  const values = alignWideIntegers(given, ordered);
  const leader = leadingType(values);
  return values.map((value) => conform(value, leader, site));
}

/**
 * Converts a numeric constant to the type of `other`, for the test `other <operator> value`. Any
 * other value is returned unchanged.
 */
export function adaptConstant(value: Value, operator: Operator, other: Value): Value {
  const { type } = other;
  if (!isNumericConstant(value) || other.kind === 'constant' || type.kind !== 'number') {
    return value;
  }
  if (!isInteger(type)) return restate(value, type) ?? value;
  if (isInteger(value.type)) return value;
  const number = Number(value.value);
  if (isWideInteger(type)) return restate(value, WIDE_INTEGER) ?? value;
  const exact = restate(value, LONG);
  if (exact) return exact;
  // PostgreSQL would compare both sides as doubles, which rounds the extreme integers.
  if (Math.abs(number) >= 2 ** 63) return constant(number * Infinity, DOUBLE, value.span);
  const rounded = Number.isInteger(number) ? undefined : ROUNDING[operator]?.(number);
  if (rounded === undefined) return value;
  return restate(constant(rounded, DOUBLE, value.span), LONG) ?? value;
}

export function requireOrdered({ type, span }: Value, site: Site): void {
  if (isGeometry(type)) {
    site.fail('type-mismatch', `There is no order for ${describeType(type)}`, { span });
  }
}

/**
 * Joins separate tests. A constant that is compared with several values needs one test for each, so
 * that it can be converted to each value's type.
 */
function each(operator: Logical['operator'], operands: readonly Value[], { span }: Site): Logical {
  return { kind: 'logical', operator, operands, type: BOOLEAN, span };
}

function conform(value: Value, leader: ValueType, site: Site): Value {
  const { type, span } = value;
  if (isUntyped(leader)) return value;
  // A number of unknown type might be rounded if it were converted to the leading type.
  if (type.kind === 'unknown' && leader.kind === 'number') return value;
  if (isUntyped(type)) return convert(value, leader);
  if (isText(type) && isText(leader)) return value;
  if (
    type.kind === leader.kind &&
    (type.kind !== 'array' || sqlTypeOf(type) === sqlTypeOf(leader))
  ) {
    return value;
  }
  const read = isStringLiteral(value) ? readLiteral(value, leader, site) : asFlag(value, leader);
  if (read) return read;
  const other = type.kind === leader.kind ? 'one of another type' : describeType(type);
  const hint = isText(type) || isText(leader) ? 'Convert one of them with CAST.' : undefined;
  const reason = `Cannot compare ${describeType(leader)} with ${other}`;
  return site.fail('type-mismatch', reason, { span, hint });
}

/** Reads 0 or 1 as a boolean, because flags are often tested as `flag = 1`. */
function asFlag(value: Value, leader: ValueType): Constant | undefined {
  const number = constantNumber(value);
  if (leader.kind !== 'boolean' || (number !== 0 && number !== 1)) return undefined;
  return constant(number === 1, BOOLEAN, value.span);
}

function isNumericConstant(value: Value): value is Constant {
  return value.kind === 'constant' && value.type.kind === 'number';
}
