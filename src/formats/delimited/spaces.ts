/** Decides whether a file without a delimiter has columns between spaces, or only one column. */
import { quoted } from '../read/errors.js';
import { ambiguous } from '../read/text/ambiguous.js';
import { kindsOf, TIMES } from '../read/text/kinds.js';
import { isNumber, SEXAGESIMAL, typedColumns } from './cells.js';
import { isAligned, type Line } from './lines.js';
import { DESIGNATION, isHeadingOfList, isUsualName, NAME_OF_NAMES } from './names.js';
import { type Head, isEven, type Sample, usualWidth } from './sample.js';

export const isTime = ({ text }: Line) => (kindsOf(text) & TIMES) !== 0;
export const isAngle = ({ text }: Line) => text.replace(SEXAGESIMAL, '0').trim() === '0';
const isDesignation = ({ text }: Line) => DESIGNATION.test(text.trim());
const isFraction = (cell: string) => /\d[.,]\d/.test(cell) && isNumber(cell);

/**
 * Decides whether spaces separate the columns. A list of names such as `HD 1` splits evenly too, so
 * a table must show more than that. If the file could be either, the user is asked.
 */
export function isSpacedTable(head: Head, { lines, rows }: Sample): boolean {
  const width = usualWidth(rows);
  const fits = ({ cells }: Line) => cells.length === width;
  const start = rows.findIndex(fits);
  if (width === 1) return false;
  const [first, ...below] = rows.slice(start) as [Line, ...Line[]];
  // Names that are padded apart head a table even if its rows are ragged.
  if (start === 0 && isAligned(first)) return true;
  const fitting = below.filter(fits);
  const typed = typedColumns(fitting, width);
  const hasNumbers = typed.length > 1 || fitting.some(({ cells }) => cells.some(isFraction));
  if (fitting.length < 0.9 * below.length && !(hasNumbers && 2 * fitting.length >= below.length)) {
    return isAligned(rows[0]!);
  }

  const isLaidOut = lines.some(({ kind }) => kind === 'rule') || isAligned(first);
  const isNamedInComment =
    lines[0]!.kind === 'comment' && /^#\w/.test(lines[0]!.text) && fits(lines[0]!);
  if (start > 0) {
    // The lines above are titles, if these are clearly a table and not more of a list.
    if (isAngle(first) || isTime(first) || below.length === 0) return false;
    return isLaidOut ? typed.length > 0 || start > 1 : hasNumbers;
  }
  if (NAME_OF_NAMES.test(first.text.trim()) && typed.length < width) return false;
  if (below.length > 0 && (below.every(isTime) || below.every(isAngle))) return false;
  if (below.length === 0 || isLaidOut || isNamedInComment || rows.some((row) => row.quoted))
    return true;
  if (typed.length > 0 ? !below.every(isDesignation) : below.some(isAligned)) return true;
  if (isHeadingOfList(first) && typed.length > 0) return false;
  throw askForDelimiter(head, first, 'space');
}

/** Accepts a file as one column of text, unless some of its lines look like rows of numbers. */
export function asOneColumn(head: Head, sample: Sample, spaced: Sample, notes: string[]): Sample {
  const numeric = sample.rows.filter(({ text }) => {
    const words = text.replace(SEXAGESIMAL, '0.5').match(/[^\s,;|&]+/g) ?? [];
    const numbers = words.filter(isNumber);
    return numbers.length > 1 && (numbers.length === words.length || numbers.some(isFraction));
  });
  // One word above `1.5 2.5` is how a result with one column of points or arrays is written.
  const isArrays = hasOneWordHeader(sample) && !numeric.some(isAligned);
  if (!isArrays && numeric.length > (sample.rows.length > 2 ? 1 : 0)) {
    throw askForDelimiter(head, numeric[0]!, 'space');
  }
  if (mayBeRaggedTable(spaced)) throw askForDelimiter(head, spaced.rows[0]!, 'space');
  if (isEven(spaced) || numeric.length > 0) {
    notes.push('The file is read as one column; --delimiter space splits it at its spaces.');
  }
  return sample;
}

/** Tests for lines of words that do not split evenly, but show two signs of being columns. */
function mayBeRaggedTable({ rows: [names, ...rows] }: Sample): boolean {
  const texts = rows.filter((row) => !isTime(row) && !isAngle(row));
  if (names === undefined || names.cells.length === 1 || texts.length === 0) return false;
  if (names.cells.filter(isNumber).length > 1) return true;
  const startsWithName = isUsualName(names.cells[0]!);
  if (!startsWithName && isHeadingOfList(names)) return false;
  const share = (test: (row: Line) => boolean) => texts.filter(test).length / rows.length;
  const signs = [
    startsWithName,
    share(({ cells }) => cells.length > 1) >= 0.9,
    share((row) => row.cells.length === names.cells.length && !isDesignation(row)) > 0.5,
  ];
  return signs.filter(Boolean).length > 1;
}

export function askForDelimiter({ file }: Head, { line, text }: Line, delimiter: string) {
  return ambiguous(
    file,
    `line ${line}`,
    `${quoted(text.trim())} may be one value or several.`,
    `Pass --delimiter ${delimiter} if it is several, with --skip N for any lines above the table, or --delimiter tab if the file has one column.`,
  );
}

export function hasOneWordHeader({ rows: [name, first] }: Sample): boolean {
  return /^[^\s,;|]+$/.test(name?.text.trim() ?? '') && first?.line === name!.nextLine;
}
