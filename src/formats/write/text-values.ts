/** Parses values in COPY's text format, and formats them as plain text. */
import { type Field, storageOf } from '../../model/field.js';

const COPY_ESCAPES: Readonly<Record<string, string>> = {
  b: '\b',
  f: '\f',
  n: '\n',
  r: '\r',
  t: '\t',
  v: '\v',
};

export function unescapeCopy(text: string): string {
  if (!text.includes('\\')) return text;
  return text.replace(/\\(.)/gs, (_, letter: string) => COPY_ESCAPES[letter] ?? letter);
}

/**
 * Converts `2020-01-02 03:04:05.6` to the form of DALI 1.1, section 3.3.3. Years before the common
 * era are numbered as in ISO 8601, where 1 BC is year 0. The infinities are unchanged.
 */
export function isoTimestamp(text: string): string {
  const iso = text.replace(' ', 'T');
  if (!iso.endsWith(' BC')) return iso;
  return isoYear(1 - parseInt(iso, 10)) + iso.slice(iso.indexOf('-'), -' BC'.length);
}

export function isoYear(year: number): string {
  return (year < 0 ? '-' : '') + String(Math.abs(year)).padStart(4, '0');
}

/** An array's text may start with its bounds, as in `[0:1]={5,6}`. */
function withoutBounds(text: string): string {
  return text.slice(text.indexOf('{'));
}

const ELEMENT = /"((?:[^"\\]+|\\.)*)"|[^{},]+/gs;

/** Calls `format` on an element that `ELEMENT` matched. */
function formatElement<T>(
  whole: string,
  quoted: string | undefined,
  format: ElementFormatter<T>,
): T {
  if (quoted !== undefined) return format(quoted.replace(/\\(.)/gs, '$1'));
  return format(whole === 'NULL' ? null : whole);
}

type ElementFormatter<T = string> = (element: string | null) => T;

/** Returns the elements of an array with any number of dimensions, in order. */
export function flatElements(text: string): (string | null)[] {
  const array = withoutBounds(text);
  if (array.includes('"')) {
    return Array.from(array.matchAll(ELEMENT), ([whole, quoted]) =>
      formatElement(whole, quoted, (element) => element),
    );
  }
  if (array === '{}') return [];
  const inner = array.startsWith('{{') ? array.replace(/[{}]/g, '') : array.slice(1, -1);
  return inner.split(',').map((element) => (element === 'NULL' ? null : element));
}

const ELEMENT_OR_BRACE = new RegExp(`${ELEMENT.source}|[{}]`, 'gs');

/** Formats an array with square brackets, nested as it is in PostgreSQL. */
export function bracketedArray(text: string, format: ElementFormatter): string {
  return withoutBounds(text).replace(ELEMENT_OR_BRACE, (whole, quoted: string | undefined) => {
    if (whole === '{') return '[';
    return whole === '}' ? ']' : formatElement(whole, quoted, format);
  });
}

/** Returns a function that formats a scalar or array element, such as `true` or an ISO time. */
export function plainScalar(field: Field): (text: string) => string {
  const { type } = storageOf(field);
  if (type === 'bool') return (text) => (text === 't' ? 'true' : 'false');
  return type === 'timestamp' ? isoTimestamp : (text) => text;
}

/**
 * Returns a function that formats a whole cell. Numbers in an array are separated by spaces (DALI
 * 1.1, section 3.3). Strings may contain spaces, so an array of strings is written as JSON.
 */
export function plainCell(field: Field, scalar = plainScalar(field)): (text: string) => string {
  const { type, array } = storageOf(field);
  if (!array) return scalar;
  if (type === 'text' || type === 'timestamp') {
    return (text) => bracketedArray(text, (item) => JSON.stringify(item && scalar(item)));
  }
  const missing = type.startsWith('float') ? 'NaN' : 'null';
  return (text) =>
    flatElements(text)
      .map((item) => (item === null ? missing : scalar(item)))
      .join(' ');
}
