/**
 * Detects a file's delimiter from its first lines. Only the content counts, and not the file's name
 * or media type, so that an upload is read like an import.
 */
import { TapwellError } from '../../base/errors.js';
import { quoted } from '../read/errors.js';
import { ambiguous } from '../read/text/ambiguous.js';
import type { TextReadOptions } from '../read/text/decode.js';
import { kindsOf, TIMES } from '../read/text/kinds.js';
import { isMissing } from '../read/text/words.js';
import { hasNoValues, isNumber, SEXAGESIMAL, typedColumns, USUAL_NAME } from './cells.js';
import type { Line } from './lines.js';
import { type Head, type Sample, takeSample, usualWidth } from './sample.js';

/** If two fit equally well, the comma loses, since it is also common within values. */
const DELIMITERS = ['\t', ';', '|', ','];
/** Matches the line with which Excel names the delimiter. */
const SEP_LINE = /^"?sep=(\S|\t| )"?[,;\t]*$/i;

/** Returns the delimiter that the file's first line names, if it does. */
export function statedDelimiter({ bytes }: Head): string | undefined {
  return SEP_LINE.exec(/^.*/.exec(bytes.toString('utf8', 0, 256))![0])?.[1];
}

/** Returns the sample as the right delimiter splits it. */
export function detectDelimiter(head: Head, options: TextReadOptions, notes: string[]): Sample {
  const split = (delimiter: string, singleQuotes = false) =>
    takeSample(head, { delimiter, quotes: true, singleQuotes, trim: !options.verbatim }, options);
  if (options.delimiter !== undefined) return split(checkDelimiter(options.delimiter));

  const samples = DELIMITERS.map((delimiter) => split(delimiter));
  const [, semicolons, , commas] = samples as [Sample, Sample, Sample, Sample];
  // STILTS and astropy also accept 'single quotes' around a value with spaces.
  const plain = split(' ');
  const spaced =
    isEven(plain) || !head.bytes.includes("'") ? plain : ([split(' ', true)].find(isEven) ?? plain);
  const aligned = isEven(spaced) ? undefined : splitAtRule(head, spaced, options);
  if (aligned !== undefined && !samples.some(isEven)) return aligned;
  if (isListOfNumbers(semicolons, spaced)) return semicolons;
  const other = samples.some(splitsFirstRow) ? undefined : unusualDelimiter(split);
  if (other === undefined && isListOfTexts(commas, [...samples, spaced]))
    return asOneColumn(head, commas, spaced, notes);

  const fits = samples.map(fitOf);
  const best = samples[fits.indexOf(Math.max(...fits))]!;
  if (!splitsFirstRow(best) && isEven(spaced) && isSpacedTable(head, spaced)) return spaced;
  // Times and angles hold up to two colons.
  const colons = isEven(best) ? undefined : split(':');
  if (colons && isEven(colons) && colons.rows.length > 1 && usualWidth(colons.rows) > 3) {
    if (hasNoValues(colons.rows[0]!)) return colons;
  }
  if (Math.max(...fits) >= 0.5) return best;
  if (isSpacedTable(head, spaced)) return spaced;
  // A delimiter that the first line has makes a ragged table, which is reported as one.
  const ragged = samples.findLast(splitsFirstRow);
  if (ragged !== undefined) return ragged;
  if (other !== undefined) throw askForDelimiter(head, commas.rows[0]!, `'${other}'`);
  return asOneColumn(head, samples[fits.lastIndexOf(0)] ?? commas, spaced, notes);
}

/**
 * Cuts the lines where the rule below the names has its gaps, as astropy prints a table. Values may
 * then be blank or hold spaces. Returns undefined if there is no such rule, or a row crosses a gap.
 */
function splitAtRule(head: Head, { lines }: Sample, options: TextReadOptions): Sample | undefined {
  const rule = lines.find(
    ({ kind, text }) => kind === 'rule' && /^ *([-=]+ +)+[-=]+ *$/.test(text),
  );
  if (rule === undefined) return undefined;
  const columnStarts = Array.from(rule.text.matchAll(/[-=]+/g), ({ index }) => index).slice(1);
  const dialect = { delimiter: ' ', quotes: false, trim: true, columnStarts };
  const sample = takeSample(head, dialect, options);
  const rows = sample.rows.filter(({ line }) => line >= rule.line - 1);
  return rows.length > 0 && rows.every(({ cells }) => cells.length > 1) ? sample : undefined;
}

/** Returns a rare delimiter that splits the names and every row alike, if there is one. */
function unusualDelimiter(split: (delimiter: string) => Sample): string | undefined {
  return [':', '&', '!', '~', '^'].find((delimiter) => {
    const sample = split(delimiter);
    return isEven(sample) && !sample.rows.some((row) => isAngle(row) || isTime(row));
  });
}

function checkDelimiter(delimiter: string): string {
  if (/^[\t -~]$/.test(delimiter) && !/["\dA-Za-z.+-]/.test(delimiter)) return delimiter;
  throw new TapwellError('bad-parameter', `${quoted(delimiter)} cannot be a separator.`, {
    hint: 'Give one punctuation mark, `tab` or `space`.',
  });
}

/** Returns the share of the rows that have the usual width. Titles above them count little. */
function fitOf(sample: Sample): number {
  const rows = sample.rows.length > 0 ? sample.rows : sample.lines;
  const width = usualWidth(rows);
  if (width === 1) return 0;
  const fitting = rows.filter(({ cells }) => cells.length === width);
  const titles = fitting.length > 1 ? rows.indexOf(fitting[0]!) : 0;
  const sound = fitting.reduce((sum, { error }) => sum + (error ? 0.6 : 1), 0);
  return sound / (rows.length - 0.75 * titles + (rows[0]!.cells.length === 1 ? 0.01 : 0));
}

function splitsFirstRow({ rows }: Sample): boolean {
  return (rows[0]?.cells.length ?? 0) > 1;
}

/** Tests whether every row splits into the same number of cells, and into more than one. */
function isEven(sample: Sample): boolean {
  const fits = ({ cells, error }: Line) => !error && cells.length === sample.rows[0]!.cells.length;
  return splitsFirstRow(sample) && sample.rows.every(fits);
}

/** Tests for one name above numbers such as `1,5`. `x y` above `1 234` is a table, though. */
function isListOfNumbers({ rows }: Sample, spaced: Sample): boolean {
  const [name, ...values] = rows.map(({ cells }) => cells.join(';'));
  return (
    values.length > 0 &&
    !/[,\t;|]/.test(name!) &&
    !isEven(spaced) &&
    values.every((value) => isNumber(value) || isMissing(value))
  );
}

/**
 * Tests for one word directly above values such as `phot.mag;em.opt`. That word names a column and
 * is not a title, unless some delimiter turns the other lines into names above numbers.
 */
function isListOfTexts(commas: Sample, samples: readonly Sample[]): boolean {
  const rows = commas.rows.slice(1);
  if (!hasOneWordHeader(commas) || rows.some(({ cells, error }) => cells.length > 1 || error)) {
    return false;
  }
  return samples.every(({ rows: [, names, ...below] }) => {
    if (names === undefined || names.cells.length === 1 || names.cells.some(isNumber)) return true;
    return !below.some(({ cells }) => cells.length === names.cells.length && cells.some(isNumber));
  });
}

function hasOneWordHeader({ rows: [name, first] }: Sample): boolean {
  return /^[^\s,;|]+$/.test(name?.text.trim() ?? '') && first?.line === name!.nextLine;
}

const isAligned = ({ text }: Line) => /\S(?: {2,}| *\t\s*)\S/.test(text);
const isTime = ({ text }: Line) => (kindsOf(text) & TIMES) !== 0;
const isAngle = ({ text }: Line) => text.replace(SEXAGESIMAL, '0').trim() === '0';
const isFraction = (cell: string) => /\d[.,]\d/.test(cell) && isNumber(cell);
/** Matches a header such as `Object Name`, which names one column. */
const NAME_OF_NAMES =
  /^(?:object|obj|target|source|star|galaxy|planet|host|cluster|main|common|full|simbad|catalog(?:ue)?|gaia e?dr\d) (?:name|id|identifier|designation)s?$/i;
/** Matches a catalogue's prefix and number, such as `HD 1` or `3C 273`. */
const DESIGNATION = /^(?:M|\d*[A-Z]{2,}|\d+[A-Z]|Abell|Arp|Gliese|Kepler|Messier|Mrk) \d+$/;

/**
 * Decides whether spaces separate the columns. A list of names such as `HD 1` splits evenly too, so
 * a table must show more than that. If the file could be either, the user is asked.
 */
function isSpacedTable(head: Head, { lines, rows }: Sample): boolean {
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
  const isDesignation = ({ text }: Line) => DESIGNATION.test(text.trim());
  if (typed.length > 0 ? !below.every(isDesignation) : below.some(isAligned)) return true;
  if (/ (name|id)$/i.test(first.text.trim()) && typed.length > 0) return false;
  throw askForDelimiter(head, first, 'space');
}

/** Accepts a file as one column of text, unless some of its lines look like rows of numbers. */
function asOneColumn(head: Head, sample: Sample, spaced: Sample, notes: string[]): Sample {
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
  const [names, ...values] = spaced.rows;
  const alike = values.filter((row) => row.cells.length === names!.cells.length && !isTime(row));
  if (
    splitsFirstRow(spaced) &&
    USUAL_NAME.test(names!.cells[0]!) &&
    2 * alike.length > values.length
  ) {
    throw askForDelimiter(head, names!, 'space');
  }
  if (isEven(spaced) || numeric.length > 0) {
    notes.push('The file is read as one column; --delimiter space splits it at its spaces.');
  }
  return sample;
}

function askForDelimiter({ file }: Head, { line, text }: Line, delimiter: string) {
  return ambiguous(
    file,
    `line ${line}`,
    `${quoted(text.trim())} may be one value or several.`,
    `Pass --delimiter ${delimiter} if it is several, with --skip N for any lines above the table, or --delimiter tab if the file has one column.`,
  );
}
