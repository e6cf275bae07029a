/**
 * Takes values that are to be compared, and gives them in types that PostgreSQL compares as the
 * user means. It is always the constant that changes, so that a column's index stays usable.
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
  LONG,
  sqlTypeOf,
  type ValueType,
} from '../value-type.js';
import { constant, constantNumber, isStringLiteral, readLiteral, restate } from './constants.js';
import { convert, isText, leadingType } from './conversion.js';

type Operator = Comparison['operator'];

/** `a < b` is `b > a`. */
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

export function compare(operator: Operator, a: Value, b: Value, site: Site): Comparison {
  const [left, right] = comparable([a, b], site) as [Value, Value];
  if (operator in ROUNDING) requireOrdered(left, site);
  return {
    kind: 'comparison',
    operator,
    left: asBound(left, MIRRORED[operator], right),
    right: asBound(right, operator, left),
    type: BOOLEAN,
    span: site.span,
  };
}

export function between(operands: readonly [Value, Value, Value], site: Site): Value {
  const [value, low, high] = comparable(operands, site) as [Value, Value, Value];
  requireOrdered(value, site);
  if (isNumericConstant(value)) {
    return each('AND', [compare('>=', value, low, site), compare('<=', value, high, site)], site);
  }
  return {
    kind: 'between',
    value,
    low: asBound(low, '>=', value),
    high: asBound(high, '<=', value),
    type: BOOLEAN,
    span: site.span,
  };
}

/**
 * PostgreSQL hashes a long list only if it has the value's own type. So numbers are restated in
 * that, and those that no value of the type could equal are left out.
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
  const list = possible.length > 0 ? possible : [asBound(items[0]!, '=', value)];
  return { kind: 'inList', value, list, type: BOOLEAN, span: site.span };
}

/** The values, each of the leading one's kind. */
export function comparable(values: readonly Value[], site: Site): Value[] {
  const leader = leadingType(values);
  return values.map((value) => conform(value, leader, site));
}

/** `value`, which is compared with `other` as in `other <operator> value`. */
export function asBound(value: Value, operator: Operator, other: Value): Value {
  const { type } = other;
  if (!isNumericConstant(value) || other.kind === 'constant' || type.kind !== 'number') {
    return value;
  }
  if (!isInteger(type)) return restate(value, type) ?? value;
  if (isInteger(value.type)) return value;
  const number = Number(value.value);
  const exact = restate(value, LONG);
  if (exact) return exact;
  // PostgreSQL compares with a double as a double, to which the ends of the range would round.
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

/** A constant that meets several values needs a test for each, to be restated in each one's type. */
function each(operator: Logical['operator'], operands: readonly Value[], { span }: Site): Logical {
  return { kind: 'logical', operator, operands, type: BOOLEAN, span };
}

function conform(value: Value, leader: ValueType, site: Site): Value {
  const { type, span } = value;
  if (isUntyped(leader)) return value;
  // Converted to the leader's type, a number of unknown type might be rounded.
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

/** Flags are often tested as `flag = 1`. */
function asFlag(value: Value, leader: ValueType): Constant | undefined {
  const number = constantNumber(value);
  if (leader.kind !== 'boolean' || (number !== 0 && number !== 1)) return undefined;
  return constant(number === 1, BOOLEAN, value.span);
}

function isNumericConstant(value: Value): value is Constant {
  return value.kind === 'constant' && value.type.kind === 'number';
}
