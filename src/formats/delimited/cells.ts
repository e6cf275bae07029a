/** Tells names, values, units and rules apart, for the code that finds a delimited file's layout. */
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

const UNIT_SYMBOL =
  /^(?:[TGMkcmuµnp]?(?:m|s|g|Hz|Jy|pc|eV|W|J|K|yr|as|mag|rad|arcsec)|deg(?:rees?)?|°|arcmin|d|days?|h|hours?|min|%|[Aa][Uu]|erg|Å|Angstrom|dex|ct|pix|sr|ly|[LMR]sun|sol[A-Z]\w+|hms|dms|counts?|pixels?|adu|ADU)$/;
/** A header may have `mag` or `K` among its names, but units never include these. */
export const USUAL_NAME = /^(id|name|ra|dec?|flux|err(or)?|time|date|x|y|z)$/i;

export function looksLikeUnit(cell: string): boolean {
  const symbols = cell.match(/[\p{L}°%]+/gu) ?? [];
  if (symbols.length === 0) return /^-+$/.test(cell);
  return /^\[.*]$/.test(cell) || symbols.every((symbol) => UNIT_SYMBOL.test(symbol));
}

/** Tests for a row that has a unit above some column of values, and no other word above text. */
export function isUnits(row: Row, below: readonly Row[]): boolean {
  const typed = typedColumns(below, row.cells.length);
  const units = row.cells
    .map((cell) => cell.trim())
    .map((cell) => (cell === '' ? undefined : looksLikeUnit(cell)));
  // `K,-` is more likely a band whose magnitude is missing.
  const dashesOnly = row.cells.every((cell) => unitOf(cell) === undefined);
  return (
    hasNoValues(row) &&
    !row.cells.some((cell) => USUAL_NAME.test(cell)) &&
    typed.some((cell) => units[cell] && (dashesOnly || unitOf(row.cells[cell]!))) &&
    units.every((unit, cell) => unit !== false || typed.includes(cell))
  );
}

export function unitOf(cell: string): string | undefined {
  const unit = cell.trim().replace(/^\[(.*)]$|^\((.*)\)$/, '$1$2');
  return /^-*$/.test(unit) ? undefined : unit;
}
