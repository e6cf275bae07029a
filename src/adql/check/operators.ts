/** Checks signs, arithmetic, bit operators and `||`, and evaluates them on constant operands. */
import { divideUnits, multiplyUnits, sameUnit } from '../../model/units/index.js';
import type { Binary, Constant, Value } from '../checked.js';
import type { Site } from '../functions/declaration.js';
import type * as syntax from '../syntax/tree.js';
import {
  ASCII,
  DOUBLE,
  FLOAT,
  isFloating,
  isInteger,
  isWideInteger,
  LONG,
  textFrom,
  type ValueType,
  WIDE_INTEGER,
  withUnit,
} from '../value-type.js';
import { POWER_HINT } from './caret.js';
import { constant, inRange, stringConstant } from './constants.js';
import { convert } from './conversion.js';
import { fit } from './parameters.js';
import { alignWideIntegers, wideAsText } from './wide-integers.js';

type Arithmetic = '+' | '-' | '*' | '/';

export function signed(operator: syntax.Signed['operator'], value: Value, site: Site): Value {
  const { span } = site;
  const what = `The operand of \`${operator}\``;
  if (operator === '~') {
    const operand = fit(value, 'integer', what, site);
    return { kind: 'unary', operator, operand, type: LONG, span };
  }
  const number = fit(value, 'number', what, site);
  if (operator === '+') return number;
  const type = withUnit(signedType(number.type), number.type.unit);
  const operand = convert(number, type);
  const zero = constant(isInteger(type) ? 0n : -0, type, span);
  const folded = fold('-', zero, operand, type, span);
  return folded ?? { kind: 'unary', operator, operand, type, span };
}

/** Returns the type in which a number can be negated without overflowing or gaining digits. */
export function signedType(type: ValueType): ValueType {
  if (isInteger(type)) return integerType([type]);
  return type.datatype === 'float' ? FLOAT : DOUBLE;
}

export function binary(operator: Binary['operator'], a: Value, b: Value, site: Site): Value {
  const { span } = site;
  const what = `An operand of \`${operator}\``;
  if (operator === '||') return concatenation(wideAsText(a), wideAsText(b), what, site);
  if (operator === '^' && (isFloating(a.type) || isFloating(b.type))) {
    const reason = '`^` is an exclusive or, so its operands must be integers';
    site.fail('type-mismatch', reason, { hint: POWER_HINT });
  }
  if (operator === '&' || operator === '|' || operator === '^') {
    const [left, right] = [fit(a, 'integer', what, site), fit(b, 'integer', what, site)];
    return { kind: 'binary', operator, left, right, type: LONG, span };
  }
  const fitted = [fit(a, 'number', what, site), fit(b, 'number', what, site)];
  const numbers = alignWideIntegers(fitted) as [Value, Value];
  const keepsFraction = operator === '/' && numbers.some(({ type }) => type.isDecimal);
  const wide = keepsFraction ? DOUBLE : arithmeticType(numbers);
  const [left, right] = [convert(numbers[0], wide), convert(numbers[1], wide)];
  const type = withUnit(wide, unitOf(operator, a.type.unit, b.type.unit));
  const folded = fold(operator, left, right, type, span);
  return folded ?? { kind: 'binary', operator, left, right, type, span };
}

/** Small types are widened, so that `a_short * a_short` or `a_float * a_float` cannot overflow. */
export function arithmeticType(operands: readonly Value[]): ValueType {
  const types = operands.map(({ type }) => type);
  return types.every(isInteger) ? integerType(types) : DOUBLE;
}

function integerType(types: readonly ValueType[]): ValueType {
  const type = types.some(isWideInteger) ? WIDE_INTEGER : LONG;
  return types.some(({ isDecimal }) => isDecimal) ? { ...type, isDecimal: true } : type;
}

/**
 * Finds the unit of a result. An operand without a unit takes the other's unit in a sum, and is
 * dimensionless in a product.
 */
function unitOf(operator: Arithmetic, a?: string, b?: string): string | undefined {
  if (!b) return a;
  if (operator === '/') return divideUnits(a ?? '', b);
  if (!a) return b;
  if (operator === '*') return multiplyUnits(a, b);
  return sameUnit(a, b) ? a : undefined;
}

/** A number may be concatenated with a string, as in `'HIP ' || hip`, but not with a number. */
function concatenation(a: Value, b: Value, what: string, site: Site): Value {
  const { span } = site;
  const asText = (value: Value, other: Value) =>
    value.type.kind === 'number' && other.type.kind !== 'number'
      ? convert(value, ASCII)
      : fit(value, 'string', what, site);
  const [left, right] = [asText(a, b), asText(b, a)];
  if (left.kind === 'constant' && right.kind === 'constant') {
    const [start, end] = [left.value, right.value];
    if (typeof start === 'string' && typeof end === 'string') {
      return stringConstant(start + end, span);
    }
  }
  const type = textFrom([left.type, right.type]);
  return { kind: 'binary', operator: '||', left, right, type, span };
}

/**
 * Evaluates arithmetic on two constants. Overflow and division by zero are left to PostgreSQL,
 * because the expression may be in a branch that is never taken.
 */
function fold(
  operator: Arithmetic,
  left: Value,
  right: Value,
  type: ValueType,
  span: syntax.Span,
): Constant | undefined {
  if (left.kind !== 'constant' || right.kind !== 'constant') return undefined;
  const [a, b] = [left.value, right.value];
  if (typeof a === 'number' && typeof b === 'number') {
    const result = { '+': a + b, '-': a - b, '*': a * b, '/': a / b }[operator];
    return Number.isFinite(result) ? constant(result, type, span) : undefined;
  }
  if (typeof a !== 'bigint' || typeof b !== 'bigint') return undefined;
  const result = { '+': a + b, '-': a - b, '*': a * b, '/': b === 0n ? null : a / b }[operator];
  return result !== null && inRange(result, type) ? constant(result, type, span) : undefined;
}
