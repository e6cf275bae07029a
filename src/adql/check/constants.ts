/** Builds constants from literals, and converts a constant to the type of another operand. */
import { quote } from '../../base/quote.js';
import { parseTimestamp } from '../../base/timestamp.js';
import type { Constant, Value } from '../checked.js';
import type { Site } from '../functions/declaration.js';
import type { Span } from '../syntax/tree.js';
import {
  ASCII,
  BOOLEAN,
  DOUBLE,
  INT,
  INTEGER_RANGES,
  isWideInteger,
  LONG,
  TIMESTAMP,
  UNICODE,
  type ValueType,
} from '../value-type.js';

const DECIMAL = /^([-+]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([-+]?\d+))?$/i;
const NOT_FINITE = /^(?:nan|([-+]?)inf(?:inity)?)$/i;
/** A longer integer is too large even for a double, so no exact arithmetic is spent on it. */
const MAX_EXACT_LENGTH = 310;
const FLOAT_DIGITS = [1, 2, 3, 4, 5, 6, 7, 8, 9];

const BOOLEAN_WORDS = new Map([
  ...['true', 't', 'yes', 'y', '1'].map((word) => [word, true] as const),
  ...['false', 'f', 'no', 'n', '0'].map((word) => [word, false] as const),
]);

export function constant(value: Constant['value'], type: ValueType, span: Span): Constant {
  return { kind: 'constant', value, type, span };
}

export function stringConstant(value: string, span: Span): Constant {
  return constant(value, /[\u0080-\uffff]/.test(value) ? UNICODE : ASCII, span);
}

/**
 * Reads a numeric literal. A whole number that fits 64 bits is an integer, and any other is a
 * double.
 */
export function numberConstant(digits: string, site: Site): Constant {
  const { span } = site;
  const exact = digits.length <= MAX_EXACT_LENGTH;
  if (exact && /^[-+]?\d+$/.test(digits)) {
    const value = BigInt(digits);
    if (inRange(value, LONG)) return constant(value, inRange(value, INT) ? INT : LONG, span);
  }
  const value = Number(digits);
  if (!Number.isFinite(value)) {
    site.fail('invalid-query', `The number ${quote(digits)} is too large for a double`);
  }
  return { kind: 'constant', value, type: DOUBLE, span, digits: exact ? digits : undefined };
}

export function isStringLiteral(value: Value): value is Constant & { readonly value: string } {
  return value.kind === 'constant' && value.type.kind === 'string' && value.value !== null;
}

/** Returns the value of a numeric constant, or undefined for any other expression. */
export function constantNumber(value: Value): number | undefined {
  if (value.kind !== 'constant' || value.type.kind !== 'number') return undefined;
  return value.value === null ? undefined : Number(value.value);
}

/** Reads a string literal as a number, boolean or timestamp. Returns undefined for other types. */
export function readLiteral(
  { value, span }: Constant & { readonly value: string },
  { kind }: ValueType,
  site: Site,
): Constant | undefined {
  const text = value.trim();
  const refuse = (hint?: string) =>
    site.fail('type-mismatch', `${quote(`'${value}'`)} is not a ${kind}`, { span, hint });
  switch (kind) {
    case 'number': {
      if (DECIMAL.test(text)) return { ...numberConstant(text, site), span };
      const [, sign] = NOT_FINITE.exec(text) ?? refuse();
      return constant(sign === undefined ? NaN : Number(`${sign}Infinity`), DOUBLE, span);
    }
    case 'boolean': {
      const truth = BOOLEAN_WORDS.get(text.toLowerCase()) ?? refuse('Write TRUE or FALSE.');
      return constant(truth, BOOLEAN, span);
    }
    case 'timestamp': {
      const instant =
        parseTimestamp(text) ??
        refuse('Write a date that exists, as `2024-03-31` or `2024-03-31T02:30:00`.');
      return constant(instant, TIMESTAMP, span);
    }
    default:
      return undefined;
  }
}

/**
 * Converts a numeric constant to a numeric `type`. Returns undefined if no value of that type
 * prints as this number. So 10.1 becomes the float that prints as 10.1, although the two differ in
 * the eighth digit.
 */
export function restate(number: Constant, type: ValueType): Constant | undefined {
  const { value, span } = number;
  if (value === null) return constant(null, type, span);
  if (type.datatype === 'double') {
    const digits = typeof value === 'bigint' ? String(value) : number.digits;
    return { kind: 'constant', value: Number(value), type, span, digits };
  }
  if (type.datatype === 'float') {
    const float = Math.fround(Number(value));
    const same = Object.is(float, Number(value)) || shortestDecimal(float) === Number(value);
    return same ? constant(float, type, span) : undefined;
  }
  const whole = exactInteger(number);
  return whole !== undefined && inRange(whole, type) ? constant(whole, type, span) : undefined;
}

export function inRange(value: bigint, type: ValueType): boolean {
  if (isWideInteger(type)) return true;
  const [least, greatest] = INTEGER_RANGES[type.datatype]!;
  return value >= least && value <= greatest;
}

function shortestDecimal(float: number): number | undefined {
  for (const digits of FLOAT_DIGITS) {
    const decimal = Number(float.toPrecision(digits));
    if (Math.fround(decimal) === float) return decimal;
  }
  return undefined;
}

/** Reads the digits as written, because `9007199254740993.0` has more than a double can hold. */
function exactInteger({ value, digits }: Constant): bigint | undefined {
  if (typeof value === 'bigint') return value;
  if (typeof value !== 'number' || !Number.isInteger(value)) return undefined;
  if (digits === undefined || value === 0) return BigInt(value);
  const [, sign, whole, fraction = '', exponent = '0'] = DECIMAL.exec(digits)!;
  const mantissa = BigInt(`${sign}${whole}${fraction}`);
  const shift = Number(exponent) - fraction.length;
  const scale = 10n ** BigInt(Math.abs(shift));
  if (shift >= 0) return mantissa * scale;
  return mantissa % scale === 0n ? mantissa / scale : undefined;
}
