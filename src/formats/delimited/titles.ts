/** Skips the titles above a delimited table, and stops if they may be a table themselves. */
import { quoted } from '../read/errors.js';
import { ambiguous } from '../read/text/ambiguous.js';
import type { TextFile } from '../read/text/decode.js';
import { filled, hasNoValues, isValue, type Row, typedColumns } from './cells.js';
import { hasRemarkSign, type Line } from './lines.js';
import { isKeywordAndValue, isNames, isUsualName, standsOut } from './names.js';
import { isRdbDefinitions } from './rdb.js';
import { usualWidth } from './sample.js';
import { isUnits } from './units.js';

/**
 * Returns the first row that is not a title. A title fills one cell. A line that fills more is
 * skipped only if a clear header follows, since it might be the header of a ragged table.
 */
export function afterTitles(rows: readonly Line[]): Line | undefined {
  const width = usualWidth(rows);
  if (width === 1) return afterTitlesOfList(rows);
  const used = Math.max(
    ...rows.filter(({ cells }) => cells.length === width).map((row) => filled(row).length),
  );
  const isTitle = (row: Line) => filled(row).length === 1 && row.cells[0] !== '' && used > 1;
  const fits = (row: Line) =>
    2 * filled(row).length > used && (row.cells.length === width || filled(row).length === used);

  const at = rows.findIndex(fits);
  const below = rows.slice(at + 1);
  const isClear = at > 0 && hasNoValues(rows[at]!) && typedColumns(below, width).length > 0;
  if (isClear && !isUnits(rows[at]!, below) && !isRdbDefinitions(rows[at]!)) return rows[at];
  const untitled = rows.find((row) => !isTitle(row));
  return untitled !== undefined && hasNoValues(untitled) ? untitled : rows[0];
}

/** In a single column, only a blank line and the numbers that follow tell a title from the name. */
function afterTitlesOfList(rows: readonly Line[]): Line | undefined {
  const at = rows.findIndex((row) => !hasNoValues(row)) - 1;
  const apart = at > 0 && rows[at]!.line > rows[at - 1]!.nextLine;
  return apart && typedColumns(rows.slice(at + 1), 1).length > 0 ? rows[at] : rows[0];
}

/** Asks about skipped lines that form a table with any delimiter, not only with the chosen one. */
export function checkTitles(file: TextFile, above: readonly Line[], start: number): void {
  const titles = above.filter((line) => line.kind === 'row' && !hasRemarkSign(line));
  for (const separator of [/\t/, /;/, /\|/, /,/, /\s+/]) {
    const rows = titles.map(({ text }) => ({
      cells: text
        .replace(/"[^"]*"/g, (cell) => cell.replace(/[\s,;|"]/g, ''))
        .trim()
        .split(separator),
    }));
    const at = rows.findIndex((row, i) => startsTable(row, rows.slice(i + 1, i + 4), separator));
    if (at < 0) continue;
    throw ambiguous(
      file,
      `line ${titles[at]!.line}`,
      `${quoted(titles[at]!.text)} may be a title, or may start another table than the one on line ${start}.`,
      `Pass --skip ${start - 1} to read the later table. To read the earlier one, pass --skip ${titles[at]!.line - 1}, its --delimiter, and --footer N for the lines below it.`,
    );
  }
}

function startsTable(first: Row, next: readonly Row[], separator: RegExp): boolean {
  const end = next.findIndex(({ cells }) => cells.length !== first.cells.length);
  const rows = end < 0 ? next : next.slice(0, end);
  const isLabelled = (row: Row) => isKeywordAndValue(row) || /[:=](\s|$)/.test(row.cells.join(' '));
  if (first.cells.length === 1 || rows.length === 0) return false;
  if (first.cells.every(isUsualName)) return true;
  if (rows.some(isLabelled)) return false;
  const hasValues = ({ cells }: Row) => cells.filter((cell) => isValue(cell.trim())).length > 1;
  if (!isNames(first)) return [first, ...rows].every(hasValues);
  // Two titles may have as many words as each other, or as many commas with a space after them.
  if (separator.test(' ') || first.cells.some((cell) => cell.startsWith(' '))) {
    return rows.every(hasValues) || (rows.length > 1 && standsOut(first, rows));
  }
  return first.cells.length > 2 || standsOut(first, rows);
}
