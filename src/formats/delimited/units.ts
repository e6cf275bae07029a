/** Recognises the row of units that may stand below a delimited table's names. */
import { hasNoValues, type Row, typedColumns } from './cells.js';
import { isUsualName } from './names.js';

const UNIT_SYMBOL =
  /^(?:[TGMkcmuµnp]?(?:m|s|g|Hz|Jy|pc|eV|W|J|K|yr|as|mag|rad|arcsec)|deg(?:rees?)?|°|arcmin|d|days?|h|hours?|min|%|[Aa][Uu]|erg|Å|Angstrom|dex|ct|pix|sr|ly|[LMR]sun|sol[A-Z]\w+|hms|dms|counts?|pixels?|adu|ADU)$/;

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
    !row.cells.some((cell) => isUsualName(cell) && !looksLikeUnit(cell)) &&
    typed.some((cell) => units[cell] && (dashesOnly || unitOf(row.cells[cell]!))) &&
    units.every((unit, cell) => unit !== false || typed.includes(cell))
  );
}

export function unitOf(cell: string): string | undefined {
  const unit = cell.trim().replace(/^\[(.*)]$|^\((.*)\)$/, '$1$2');
  return /^-*$/.test(unit) ? undefined : unit;
}
