/** Finds the line that names a delimited table's columns, among its titles and comments. */
import { badFile, quoted } from '../read/errors.js';
import { ambiguous } from '../read/text/ambiguous.js';
import type { TextFile, TextReadOptions } from '../read/text/decode.js';
import {
  filled,
  hasNoValues,
  isRule,
  isValue,
  isWord,
  typedColumns,
  TYPING_ROWS,
} from './cells.js';
import {
  commentMarkOf,
  hasRemarkSign,
  isAligned,
  isIndented,
  type Line,
  uncommented,
} from './lines.js';
import { isPhrase, isProse } from './names.js';
import { isRdbDefinitions } from './rdb.js';
import type { Sample } from './sample.js';
import { afterTitles } from './titles.js';
import { isUnits } from './units.js';
import { isVizier } from './vizier.js';

export function noTable(file: TextFile) {
  return badFile(file, 'The file holds no table, only comments or blank lines.');
}

export function findHeader(file: TextFile, sample: Sample, options: TextReadOptions): Line {
  const { rows } = sample;
  if (isVizier(sample.lines) && rows.length > 0) return rows[0]!;
  const first = options.skip === undefined ? afterTitles(rows) : rows[0];
  const commented = commentedHeader(file, sample, first, options);
  if (commented !== undefined) return commented;
  if (first === undefined) throw noTable(file);

  const below = rows.slice(rows.indexOf(first) + 1);
  const settled = options.header || options.skip !== undefined;
  const second = settled ? undefined : headerBelow(file, sample, first, options);
  if (second !== undefined) return second;
  if (options.header || !looksLikeData(first, below, rows.length === 1)) return first;
  throw ambiguous(
    file,
    `line ${first.line}`,
    `${quoted(first.cells.join(sample.dialect.delimiter))} looks like data, not like column names.`,
    'Add a line of column names above it, or pass --no-header if it is data, --header if it is names, or --skip N for lines above the table.',
  );
}

function looksLikeData(first: Line, below: readonly Line[], isAlone: boolean): boolean {
  if (isAlone) return filled(first).every(isValue);
  const typed = typedColumns(below, first.cells.length).map((cell) => first.cells[cell]!);
  if (typed.length > 0) return typed.some(isValue) && !typed.some(isWord);
  // In a table of text, a name neither recurs in its column nor differs only in its digits.
  const pattern = (cell = '') => cell.replace(/\d+/g, '0');
  const near = below.slice(0, TYPING_ROWS).filter(({ text }) => text !== first.text);
  return first.cells.some((name, cell) => {
    const alike = near.filter(({ cells }) => pattern(cells[cell]) === pattern(name)).length;
    return name !== '' && alike > 1 && (/\d/.test(name) ? 2 * alike > near.length : alike > 2);
  });
}

/**
 * Returns the row below `title` if that row is the real header. A title may split into as many
 * cells as a row. That shows when the next row has a different word above each column of numbers.
 */
function headerBelow(
  file: TextFile,
  { lines, rows, dialect }: Sample,
  title: Line,
  { nulls = [] }: TextReadOptions,
): Line | undefined {
  const [next, ...data] = rows.slice(rows.indexOf(title) + 1);
  if (next === undefined || data.length === 0 || next.cells.length !== title.cells.length) return;
  if (!hasNoValues(next) || isUnits(next, data) || isRdbDefinitions(next)) return;
  if (isIndented(next) && !isIndented(title) && !isIndented(data[0]!)) return;
  const words = typedColumns(data, next.cells.length).map((cell) => next.cells[cell]!);
  const isName = (word: string, at: number) =>
    isWord(word) && words.indexOf(word) === at && ![...title.cells, ...nulls].includes(word);
  if (words.length === 0 || !words.every(isName)) return;

  const isSpaced = dialect.delimiter === ' ';
  const apart = next.line > title.nextLine && data[0]!.line === next.nextLine;
  const padded = !isSpaced && title.padded && ![next, ...data].some((row) => row.padded);
  const hasSpaces = isSpaced || title.cells.some((cell) => cell.includes(' '));
  const isRemark = hasRemarkSign(title) && !hasRemarkSign(next);
  if (((apart || padded) && hasSpaces) || isRemark) return next;
  if (isIndented(title) && !isIndented(next) && isProse(title)) return next;
  // One word above numbers is just as likely an odd value, unless the layout suggests otherwise.
  const isUnderlined = lines.some(({ kind, line }) => kind === 'rule' && line === next.nextLine);
  if (words.length === 1 && !isSpaced && !isUnderlined) return;
  throw ambiguous(
    file,
    `line ${next.line}`,
    `${words.map(quoted).join(', ')} look like column names, though line ${title.line} may hold those.`,
    `Pass --skip ${next.line - 1} if they are the names, or --header if they are data.`,
  );
}

/**
 * Finds a header such as `# ra,dec`, which NumPy and STILTS write as the last comment above the
 * data, and astropy as the first. A comment is the header only if the first row cannot be.
 */
function commentedHeader(
  file: TextFile,
  { lines, rows, dialect }: Sample,
  first: Line | undefined,
  options: TextReadOptions,
): Line | undefined {
  const comments = lines
    .filter(({ kind, line }) => kind === 'comment' && line < (first?.line ?? Infinity))
    .map((comment) => uncommented(comment, commentMarkOf(options), dialect.delimiter));
  const isSpaced = dialect.delimiter === ' ';
  const below = rows.slice(1);
  const typed = typedColumns(below, first?.cells.length ?? 0);
  const fitting = [...new Set([...comments.slice(0, 1), ...comments.slice(-3)])].filter((line) => {
    const { cells } = line;
    const isWords = cells.length > 1 && cells.every((cell) => /^\S+$/.test(cell));
    if (!hasNoValues(line) || isRule(line) || (isSpaced && isProse(line))) return false;
    if (first === undefined) return isWords;
    if (cells.length !== first.cells.length) return false;
    if (!hasNoValues(first)) return cells.length > 1 || !/\S\s+\S/.test(cells[0]!);
    // Names are not spaced like a sentence, as in `# stars, bright`, unless the rows are too.
    if (!isWords || (!isSpaced && /[,;] /.test(line.text) && !first.padded)) return false;
    return typed.every((cell) => !isWord(first.cells[cell]!)) || isUnits(first, below);
  });
  if (options.skip !== undefined && fitting[0]?.line === options.skip + 1) return fitting[0];

  const names = fitting.filter((line, at) => at === 0 || !isUnits(line, rows));
  // Any few words split like a header between spaces, and so do the clauses of a sentence.
  const isRemark = (line: Line) =>
    (isSpaced
      ? !isAligned(line)
      : line.text.includes(', ') && line.cells.some((cell) => cell.includes(' '))) &&
    isPhrase(line);
  const likely = names.every(isRemark) ? names : names.filter((line) => !isRemark(line));
  const [one, second] = likely;
  if (one === undefined || options.header) return likely.at(-1);
  const hasRival =
    isSpaced && !/^\W\w/.test(one.text) && first && hasNoValues(first) && typed.length === 0;
  const other = second ?? (hasRival ? first : undefined);
  if (other === undefined && !isRemark(one)) return one;
  const rival = other ? `${quoted(other.text)} on line ${other.line} may` : 'may be only a comment';
  throw ambiguous(
    file,
    `line ${one.line}`,
    `${quoted(one.text)} may name the columns, or ${rival}.`,
    `Pass --skip ${one.line - 1} if it names them, or ${other ? `--skip ${other.line - 1}` : '--no-header'} if not.`,
  );
}
