/** Tells words, values and rules apart, for the code that finds a delimited file's layout. */
import { kindsOf, NUMBERS, TIMES, TRUE_OR_FALSE } from '../read/text/kinds.js';
import { isMissing, readNonFinite } from '../read/text/words.js';

export interface Row {
  readonly cells: readonly string[];
}

/** This many rows decide which columns hold values. */
export const TYPING_ROWS = 20;

export const SEXAGESIMAL =
  /(?<![\d.])[-+]?\d{1,3}(?:[: ]\d\d[: ]|[hd]\d\dm)\d\d?(?!\d)(?:\.\d*)?s?/g;

export function filled({ cells }: Row): string[] {
  return cells.filter((cell) => cell.trim() !== '');
}

export function isNumber(cell: string): boolean {
  return (kindsOf(cell) & NUMBERS) !== 0;
}

/** Tests for a number, time, angle or boolean. None of those is likely to name a column. */
export function isValue(cell: string): boolean {
  if (!/\d/.test(cell)) return (kindsOf(cell) & TRUE_OR_FALSE) !== 0;
  return (kindsOf(cell) & (NUMBERS | TIMES)) !== 0 || cell.replace(SEXAGESIMAL, '').trim() === '';
}

/** Tests for text that could name a column, unlike a value, `NaN`, `<1` or `12.5a`. */
export function isWord(cell: string): boolean {
  const text = cell.trim();
  if (!/^(?![<>~≈≤≥]?[-+]?\d*\.\d|[<>~≈≤≥] ?\d).*\p{L}/su.test(text)) return false;
  return !isMissing(text) && readNonFinite(text) === undefined && !isValue(text);
}

export function hasNoValues({ cells }: Row): boolean {
  return !cells.some(isValue);
}

/** Returns the indexes of the columns in which these rows mostly hold values, and not text. */
export function typedColumns(rows: readonly Row[], width: number): number[] {
  const near = rows.slice(0, TYPING_ROWS);
  return Array.from({ length: width }, (_, cell) => cell).filter((cell) => {
    const given = near.map(({ cells }) => cells[cell] ?? '').filter((text) => !isMissing(text));
    return given.length > 0 && 2 * given.filter(isValue).length >= given.length;
  });
}

/** Tests for a line that is drawn across a table, such as `----`, `|:--|--:|` or `+====+`. */
export function isRule({ cells }: Row): boolean {
  const line = cells.join(' ');
  return (
    /^[-=+_*~:|\s\u2500-\u257f]+$/.test(line) && /([-=_*~\u2500-\u257f])\1\1|:--|--:/.test(line)
  );
}
