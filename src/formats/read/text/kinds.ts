/**
 * Classifies a cell by the kinds of value it could be. Kinds are bit flags, so a column's kinds are
 * the union of its cells'.
 */
import { isDate } from '../../../base/timestamp.js';
import { readDate } from './dates.js';
import { readNumber } from './numbers.js';
import { DATE_ORDERS, type DateOrder } from './options.js';
import { isMissing, readNonFinite, readTruthWord } from './words.js';

export const INT = 1 << 0;
export const LONG = 1 << 1;
/** A number whose digits before the point do not all fit in a double. */
export const INEXACT = 1 << 2;
/** A whole number written with a fraction, such as `12.0`. */
export const WHOLE = 1 << 3;
export const FRACTION = 1 << 4;
export const NAN = 1 << 5;

/** A number only if the decimal mark is a point: `1.5`, `1,234,567`. */
export const POINT = 1 << 6;
/** A number only if the decimal mark is a comma: `1,5`. */
export const COMMA = 1 << 7;
/** Like COMMA, but too similar to other text to prove the mark: `1.234.567`, `1 234`. */
export const COMMA_IF_PROVEN = 1 << 8;
/** A number such as `1.234`, whose point is a decimal mark or a thousands separator. */
export const EITHER_POINT = 1 << 9;
/** A number such as `1,234`, whose comma is a decimal mark or a thousands separator. */
export const EITHER_COMMA = 1 << 10;

/** A date or time. The next three bits name the orders in which it is not a valid date. */
export const TIME = 1 << 11;
export const NOT_DMY = 1 << 12;
export const NOT_MDY = 1 << 13;
export const NOT_YMD = 1 << 14;
/** A date such as `03/04/2024` or `16/05/10`, which is a different day in different orders. */
export const OPEN_ORDER = 1 << 15;
/** A date such as `03.04.2024`. No country writes this form with the month first. */
export const DOTTED = 1 << 16;

export const TRUE_OR_FALSE = 1 << 17;
export const LETTER_T = 1 << 18;
export const LETTER_F = 1 << 19;

export const MISSING = 1 << 20;
export const TEXT = 1 << 21;
/** The value must be converted before PostgreSQL can read it correctly. */
export const NEEDS_CONVERSION = 1 << 22;

export const NUMBERS = TIME - 1;
export const TIMES = TRUE_OR_FALSE - TIME;
export const BOOLEANS = MISSING - TRUE_OR_FALSE;

export const RULES_OUT: Readonly<Record<DateOrder, number>> = {
  dmy: NOT_DMY,
  mdy: NOT_MDY,
  ymd: NOT_YMD,
};

const [PLUS, MINUS, DOT, ZERO, COLON] = [43, 45, 46, 48, 58];
const isDigit = (byte: number | undefined) => byte! >= ZERO && byte! <= ZERO + 9;

/**
 * Returns the kinds of a plain ASCII number with a decimal point, or 0 for anything else. The byte
 * at `end` must not continue the number.
 */
export function plainNumberKinds(bytes: Buffer, start: number, end: number): number {
  const negative = bytes[start] === MINUS;
  const first = negative || bytes[start] === PLUS ? start + 1 : start;
  let at = first;
  while (isDigit(bytes[at])) at++;
  const digits = at - first;
  if (at === end) return digits === 0 ? 0 : integerKinds(bytes, first, end, negative);

  const point = at;
  let fraction = 0;
  if (bytes[at] === DOT) for (at++; isDigit(bytes[at]); at++) fraction |= bytes[at]! - ZERO;
  if (digits === 0 && at <= point + 1) return 0;
  if (at !== end || digits > 15 || end - start > 300) {
    return unusualKinds(bytes.toString('latin1', start, end));
  }
  if (end - point === 4 && digits >= 1 && digits <= 3 && bytes[first] !== ZERO) return EITHER_POINT;
  return POINT | (fraction === 0 ? WHOLE : FRACTION);
}

function integerKinds(bytes: Buffer, first: number, end: number, negative: boolean): number {
  const digits = end - first;
  // A number with leading zeros is an identifier, and only a double can hold -0.
  if (bytes[first] === ZERO) return digits > 1 ? TEXT : negative ? FRACTION : INT;
  if (digits < 10 || atMost(bytes, first, end, negative ? '2147483648' : '2147483647')) return INT;
  if (atMost(bytes, first, end, '9007199254740992')) return LONG;
  const limit = negative ? '9223372036854775808' : '9223372036854775807';
  return atMost(bytes, first, end, limit) ? LONG | INEXACT : TEXT;
}

function atMost(bytes: Buffer, first: number, end: number, limit: string): boolean {
  if (end - first !== limit.length) return end - first < limit.length;
  for (let i = 0; i < limit.length; i++) {
    if (bytes[first + i] !== limit.charCodeAt(i)) return bytes[first + i]! < limit.charCodeAt(i);
  }
  return true;
}

/** Classifies a number that has an exponent or very many digits. */
function unusualKinds(text: string): number {
  const [, whole, fraction = '', exponent] =
    /^([-+]?\d*)(?:\.(\d*))?(e[-+]?\d+)?$/i.exec(text) ?? [];
  if (whole === undefined) return 0;
  const value = Math.abs(Number(text));
  if (value === Infinity || (value === 0 && /[1-9]/.test(whole + fraction))) return TEXT;
  if (exponent !== undefined) return (text.includes('.') ? POINT : 0) | FRACTION;
  if (!/[1-9]/.test(fraction) && value < 2 ** 63) {
    return POINT | WHOLE | (value >= 2 ** 53 ? INEXACT : 0);
  }
  const exact = value < 2 ** 53 || /^[-+]?\d{1,15}0*$/.test(whole + fraction);
  return POINT | FRACTION | (exact ? 0 : INEXACT);
}

/** Tests for a valid `YYYY-MM-DD[Thh:mm:ss[.SSSSSS][Z]]`. A space may replace the `T`. */
export function isPlainTime(bytes: Buffer, start: number, end: number): boolean {
  if (end - start < 10 || bytes[start + 4] !== MINUS || bytes[start + 7] !== MINUS) return false;
  const year = 100 * twoDigits(bytes, start) + twoDigits(bytes, start + 2);
  if (year > 9999 || !isDate(year, twoDigits(bytes, start + 5), twoDigits(bytes, start + 8))) {
    return false;
  }
  if (end - start === 10) return true;
  if (end - start < 19 || (bytes[start + 10] !== 84 && bytes[start + 10] !== 32)) return false;
  if (bytes[start + 13] !== COLON || bytes[start + 16] !== COLON) return false;
  if (twoDigits(bytes, start + 11) > 23 || twoDigits(bytes, start + 14) > 59) return false;
  if (twoDigits(bytes, start + 17) > 59) return false;
  let at = start + 19;
  if (bytes[at] === DOT && isDigit(bytes[at + 1])) for (at++; isDigit(bytes[at]);) at++;
  return at - start <= 26 && (at === end || (at + 1 === end && bytes[at] === 90));
}

/** Reads two digits. For other bytes it returns a number too large for any part of a date. */
function twoDigits(bytes: Buffer, at: number): number {
  if (!isDigit(bytes[at]) || !isDigit(bytes[at + 1])) return 10000;
  return 10 * (bytes[at]! - ZERO) + bytes[at + 1]! - ZERO;
}

/** Returns the kinds of a non-empty cell, trying every known spelling. */
export function kindsOf(cell: string): number {
  const text = cell.trim();
  if (readTruthWord(text) !== undefined) return TRUE_OR_FALSE;
  if (/^[tf]$/i.test(text)) return /t/i.test(text) ? LETTER_T : LETTER_F;
  const nonFinite = readNonFinite(text);
  if (nonFinite !== undefined)
    return NEEDS_CONVERSION | (nonFinite === 'NaN' ? NAN | MISSING : FRACTION);
  if (isMissing(text)) return NEEDS_CONVERSION | MISSING;
  return NEEDS_CONVERSION | (numberKinds(text) || timeKinds(text) || TEXT);
}

function numberKinds(text: string): number {
  const [byPoint, byComma] = [readNumber(text, '.'), readNumber(text, ',')];
  const number = byPoint ?? byComma;
  if (number === undefined) return 0;
  if (byComma !== undefined && byComma !== number) {
    return byComma.includes('.') ? EITHER_COMMA : EITHER_POINT;
  }
  const bytes = Buffer.from(`${number} `);
  const plain = plainNumberKinds(bytes, 0, bytes.length - 1);
  const kinds = plain === EITHER_POINT ? FRACTION : plain & ~POINT;
  if (byComma === undefined) return kinds | POINT;
  if (byPoint !== undefined) return kinds;
  return kinds | (number.includes('.') ? COMMA : COMMA_IF_PROVEN);
}

/** Matches times that a timestamp cannot hold exactly, and likely version numbers. */
const NOT_A_TIME = /:\d\d[.,]\d{6}0*[1-9]|:\d\d:60|^\d{4}\.(\d\.|\d\d\.\d$)/;

function timeKinds(text: string): number {
  if (NOT_A_TIME.test(text)) return 0;
  // Only a date in digits depends on the order. `10-11-12` is more often not a date at all.
  if (!/(^|\s)\d\d?(\/\d\d?\/|([-.])\d\d?\3\d{4})/.test(text)) {
    return readDate(text, undefined) === undefined ? 0 : TIME;
  }
  const readings = DATE_ORDERS.map((order) => readDate(text, order));
  const days = new Set(readings.filter((reading) => reading !== undefined)).size;
  if (days === 0) return 0;
  const doubt = days === 1 ? 0 : /^\d+\./.test(text) ? DOTTED : OPEN_ORDER;
  return DATE_ORDERS.reduce(
    (kinds, order, at) => kinds | (readings[at] === undefined ? RULES_OUT[order] : 0),
    TIME | doubt,
  );
}
