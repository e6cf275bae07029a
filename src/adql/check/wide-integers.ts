/**
 * Decides when a wide integer, such as an unsigned 64-bit id, acts as a number and when as text.
 * Clients see these columns as text, so queries treat them in both ways.
 */
import { originOf, type Value } from '../checked.js';
import { isInteger, isWideInteger, type ValueType, WIDE_INTEGER } from '../value-type.js';
import { constant, isStringLiteral, stringConstant } from './constants.js';

/** Matches an integer in its one shortest spelling, so that equal numbers are equal text. */
const INTEGER = /^(0|-?[1-9]\d*)$/;

export function textTypeOf(type: ValueType): ValueType {
  return isWideInteger(type) ? { ...type, kind: 'string' } : type;
}

/** Converts a wide integer to its digits. Any other value is returned unchanged. */
export function wideAsText(value: Value): Value {
  if (!isWideInteger(value.type)) return value;
  return { kind: 'conversion', operand: value, type: textTypeOf(value.type), span: value.span };
}

/** Reads an integer literal beyond 64 bits exactly. Elsewhere such a literal is a double. */
export function exactLiteral(value: Value): Value {
  const digits = value.kind === 'constant' && !isInteger(value.type) ? value.digits : undefined;
  if (digits === undefined || !/^[-+]?\d{19,}$/.test(digits)) return value;
  return constant(BigInt(digits), WIDE_INTEGER, value.span);
}

/**
 * Prepares the operands of an operation, if one of them is a wide integer. Literals that spell an
 * integer become exact numbers. If any other text is among the operands, wide integers become text.
 * With `ordered`, a column of text becomes a number instead, because text sorts 10 before 9.
 */
export function alignWideIntegers(values: readonly Value[], ordered = false): readonly Value[] {
  if (!values.some(({ type }) => isWideInteger(type))) return values;
  const numbers = values.map((value): Value => {
    const { type, span } = value;
    if (isStringLiteral(value)) {
      return INTEGER.test(value.value) ? constant(BigInt(value.value), WIDE_INTEGER, span) : value;
    }
    if (!ordered || type.kind !== 'string') return exactLiteral(value);
    return { kind: 'conversion', operand: value, type: WIDE_INTEGER, span };
  });
  return numbers.some(({ type }) => type.kind === 'string') ? values.map(wideAsText) : numbers;
}

/** Tests for a column of wide integers that the database holds as text. */
export function isStoredAsDigits(value: Value): boolean {
  return isWideInteger(value.type) && originOf(value)?.column.wideInteger === true;
}

/**
 * Converts the operands of a test for equality to text, if one is stored as digits. The result is
 * the same, and the column's index stays usable. A `numeric` column keeps its own index instead.
 */
export function forEquality(values: readonly Value[]): readonly Value[] {
  const suitsText = (value: Value) =>
    isInteger(value.type) && originOf(value)?.column.dbType !== 'numeric';
  if (!values.some(isStoredAsDigits) || !values.every(suitsText)) return values;
  return values.map((value) => {
    const { span } = value;
    if (value.kind === 'constant' && value.value !== null) {
      return stringConstant(String(value.value), span);
    }
    return { kind: 'conversion', operand: value, type: textTypeOf(WIDE_INTEGER), span };
  });
}
