/** Finds a delimited file's column names, units and first data row from its first records. */
import { badFile, quoted } from '../read/errors.js';
import { ambiguous } from '../read/text/ambiguous.js';
import type { TextFile, TextReadOptions } from '../read/text/decode.js';
import { kindsOf, NUMBERS, TEXT, TIMES, TRUE_OR_FALSE } from '../read/text/kinds.js';
import type { Body } from '../read/text/rows.js';
import { rowsOf, type Sample, type SampleRecord, usualWidth } from './sample.js';
import { type ColumnMetadata, isVizier, vizierColumns, vizierUnit } from './vizier.js';

export interface Layout {
  readonly body: Body;
  /** One for each cell of a row; empty where the file gives none. */
  readonly names: readonly string[];
  readonly metadata: readonly ColumnMetadata[];
  readonly quotedHeader: boolean;
}

export function findLayout(
  file: TextFile,
  sample: Sample,
  options: TextReadOptions,
  notes: string[],
): Layout {
  const header = options.header === false ? undefined : findHeader(file, sample, options);
  let rows = rowsOf(sample).filter(({ line }) => line > (header?.line ?? 0));
  const first = header ?? rows[0];
  if (first === undefined) throw noTable(file);
  if (first.error && !first.comment) throw first.error;
  if (first !== sample.records[0] && first.line > sample.records[0]!.line) {
    notes.push(`The table starts on line ${first.line}; the lines above it are passed over.`);
  }

  let firstLine = header?.nextLine ?? first.line;
  let units: (string | undefined)[] = [];
  // VizieR has a row of units and then a rule; Markdown and psql have a rule alone.
  for (const row of header ? rows.slice(0, 2) : []) {
    const ruled = rows[1] !== undefined && isRule(rows[1]) && isVizier(sample);
    if (units.length === 0 && !isRule(row) && (ruled || isUnits(row, rows.slice(1)))) {
      units = row.cells.map(ruled ? vizierUnit : unitOf);
      notes.push(`Line ${row.line} is read as the units of the columns.`);
    } else if (!isRule(row)) break;
    [firstLine, rows] = [row.nextLine, rows.slice(1)];
  }

  const names = header?.cells.map((name) => (options.verbatim ? name : name.trim())) ?? [];
  const width = header ? widthOf(names, rows) : first.cells.length;
  const described = vizierColumns(sample);
  const commented = sample.records.some(({ comment, line }) => comment && line < first.line);
  return {
    body: { file, dialect: sample.dialect, firstLine, width, commented, header: header?.cells },
    names: Array.from({ length: width }, (_, cell) => names[cell] ?? ''),
    metadata: names.map((name, cell) => ({ unit: units[cell], ...described.get(name) })),
    quotedHeader: first.quoted,
  };
}

function noTable(file: TextFile) {
  return badFile(file, 'The file holds no table, only comments or blank lines.');
}

const filled = ({ cells }: SampleRecord) => cells.filter((cell) => cell.trim() !== '');
const isValue = (cell: string) =>
  (kindsOf(cell) & (/\d/.test(cell) ? NUMBERS | TIMES : TRUE_OR_FALSE)) !== 0;
const isNames = (record: SampleRecord) => !record.cells.some(isValue);

/** The columns in which most of what these rows hold is numbers, times or truth values. */
function typedColumns(rows: readonly SampleRecord[], width: number): number[] {
  const near = rows.slice(0, 20);
  return Array.from({ length: width }, (_, cell) => cell).filter((cell) => {
    const values = near.map(({ cells }) => cells[cell] ?? '').filter(Boolean);
    return values.length > 0 && 2 * values.filter(isValue).length >= values.length;
  });
}

function findHeader(file: TextFile, sample: Sample, options: TextReadOptions): SampleRecord {
  const rows = rowsOf(sample);
  const first = options.skip === undefined ? afterTitles(rows) : rows[0];
  const commented = commentedHeader(sample, first);
  if (commented !== undefined) return commented;
  if (first === undefined) throw noTable(file);

  const below = rows.slice(rows.indexOf(first) + 1);
  const settled = options.header || options.skip !== undefined;
  const second = settled ? undefined : headerBelow(file, first, below, options);
  if (second !== undefined) return second;

  const typed = typedColumns(below, first.cells.length);
  const values = typed.filter((cell) => isValue(first.cells[cell]!));
  const named = typed.filter((cell) => first.cells[cell] !== '').length > values.length;
  const likeData = values.length > 0 ? !named : rows.length === 1 && filled(first).every(isValue);
  if (!likeData || options.header) return first;
  throw ambiguous(
    file,
    `line ${first.line}`,
    `${quoted(first.cells.join(sample.dialect.delimiter))} looks like data, not like column names.`,
    'Pass --no-header if it is data, --header if it is names, or --skip N for lines above the table.',
  );
}

/**
 * A title may have as many commas as a row. That shows when the next row has a different word
 * above each column of numbers, and the title is a phrase that stands apart or is spaced like prose.
 */
function headerBelow(
  file: TextFile,
  title: SampleRecord,
  [next, ...data]: readonly SampleRecord[],
  { nulls = [] }: TextReadOptions,
): SampleRecord | undefined {
  if (next === undefined || data.length === 0 || next.cells.length !== title.cells.length) return;
  if (!isNames(next) || isUnits(next, data) || isRule(next) || isRule(data[0]!)) return;
  const words = typedColumns(data, next.cells.length).map((cell) => next.cells[cell]!);
  const isName = (word: string, at: number) =>
    /^\p{L}/u.test(word) &&
    kindsOf(word) & TEXT &&
    words.indexOf(word) === at &&
    ![...title.cells, ...nulls].includes(word);
  if (words.length === 0 || !words.every(isName)) return;

  const apart = next.line > title.nextLine && data[0]!.line === next.nextLine;
  const spaced = title.padded && ![next, ...data].some(({ padded }) => padded);
  if ((apart || spaced) && title.cells.some((cell) => cell.includes(' '))) return next;
  // One word above numbers is as likely an odd value.
  if (words.length === 1) return;
  throw ambiguous(
    file,
    `line ${next.line}`,
    `${words.map(quoted).join(', ')} look like column names, though line ${title.line} may hold those.`,
    `Pass --skip ${next.line - 1} if they are the names, or --header if they are data.`,
  );
}

/**
 * A title fills one cell. A line that fills more is passed over only if it does not fit the table
 * and what follows is plainly a header, since it might be the header of a ragged table.
 */
function afterTitles(rows: readonly SampleRecord[]): SampleRecord | undefined {
  const width = usualWidth(rows);
  if (width === 1) return afterTitlesOfList(rows);
  const used = Math.max(
    ...rows.filter(({ cells }) => cells.length === width).map((row) => filled(row).length),
  );
  const isTitle = (row: SampleRecord) =>
    filled(row).length === 1 && row.cells[0] !== '' && used > 1;
  const fits = (row: SampleRecord) =>
    2 * filled(row).length > used && (row.cells.length === width || filled(row).length === used);

  const at = rows.findIndex(fits);
  const plain = at > 0 && isNames(rows[at]!) && typedColumns(rows.slice(at + 1), width).length > 0;
  if (plain && !isUnits(rows[at]!, rows.slice(at + 1)) && !isRule(rows[at]!)) return rows[at];
  const untitled = rows.find((row) => !isTitle(row));
  return untitled !== undefined && isNames(untitled) ? untitled : rows[0];
}

/** In a single column, only a blank line and the numbers that follow tell a title from the name. */
function afterTitlesOfList(rows: readonly SampleRecord[]): SampleRecord | undefined {
  const at = rows.findIndex((row) => !isNames(row)) - 1;
  const apart = at > 0 && rows[at]!.line > rows[at - 1]!.nextLine;
  return apart && typedColumns(rows.slice(at + 1), 1).length > 0 ? rows[at] : rows[0];
}

/** `# ra,dec` as the last comment above the data, as NumPy and STILTS write it, or the first. */
function commentedHeader(
  sample: Sample,
  first: SampleRecord | undefined,
): SampleRecord | undefined {
  const comments = sample.records.filter(
    ({ line, comment }) => comment && line < (first?.line ?? Infinity),
  );
  const candidates = [...comments.slice(-2).reverse(), ...comments.slice(0, 1)].map((comment) => {
    const [start = '', ...rest] = comment.cells;
    const name = start.replace(/^#+\s*/, '');
    const own = name === '' && sample.dialect.delimiter === ' ' ? [] : [name || start];
    return { ...comment, cells: [...own, ...rest] };
  });
  const rows = rowsOf(sample);
  return candidates.find((candidate) => {
    const { cells } = candidate;
    const words = cells.length > 1 && cells.every((cell) => /^\S+$/.test(cell));
    if (first === undefined) return words;
    if (cells.length !== first.cells.length || !isNames(candidate) || isRule(candidate))
      return false;
    if (!isNames(first)) return true;
    const typed = typedColumns(rows.slice(1), cells.length);
    return (
      words && (typed.every((cell) => first.cells[cell] === '') || isUnits(first, rows.slice(1)))
    );
  });
}

function isRule(row: SampleRecord): boolean {
  const cells = filled(row);
  return (
    cells.every((cell) => /^:?[-=+]+:?$/.test(cell)) && cells.some((cell) => /[-=]{3}/.test(cell))
  );
}

const UNIT_SYMBOL =
  /^(?:[TGMkcmuµnp]?(?:m|s|g|Hz|Jy|pc|eV|W|J|K|yr|as|mag|rad|arcsec)|deg(?:rees?)?|°|arcmin|d|days?|h|hours?|min|%|[Aa][Uu]|erg|Å|Angstrom|dex|ct|pix|sr|ly|[LMR]sun|sol[A-Z]\w+|hms|dms)$/;

function looksLikeUnit(cell: string): boolean {
  const symbols = cell.match(/[\p{L}°%]+/gu) ?? [];
  if (symbols.length === 0) return /^-+$/.test(cell);
  return /^\[.*]$/.test(cell) || symbols.every((symbol) => UNIT_SYMBOL.test(symbol));
}

/** Units stand above numbers, and nothing but units stands above text. */
function isUnits(row: SampleRecord, below: readonly SampleRecord[]): boolean {
  const typed = typedColumns(
    below.filter((other) => !isRule(other)),
    row.cells.length,
  );
  const units = row.cells
    .map((cell) => cell.trim())
    .map((cell) => (cell === '' ? undefined : looksLikeUnit(cell)));
  // `K,-` is more likely a band whose magnitude is missing.
  const dashesOnly = row.cells.every((cell) => unitOf(cell) === undefined);
  return (
    isNames(row) &&
    typed.some((cell) => units[cell] && (dashesOnly || unitOf(row.cells[cell]!))) &&
    units.every((unit, cell) => unit !== false || typed.includes(cell))
  );
}

function unitOf(cell: string): string | undefined {
  const unit = cell.trim().replace(/^\[(.*)]$|^\((.*)\)$/, '$1$2');
  return /^-*$/.test(unit) ? undefined : unit;
}

/** The header alone, or the rows alone, may end in separators. */
function widthOf(names: readonly string[], rows: readonly SampleRecord[]): number {
  const width = usualWidth(rows);
  const named = names.findLastIndex(Boolean) + 1;
  const padded = rows.every(
    ({ cells }) => cells.length === width && cells.slice(names.length).every((cell) => cell === ''),
  );
  return rows.length > 0 && width >= named && padded ? width : names.length;
}
