/**
 * Detects a file's delimiter from its first lines. Only the content counts, and not the file's name
 * or media type, so that an upload is read like an import.
 */
import { TapwellError } from '../../base/errors.js';
import { quoted } from '../read/errors.js';
import type { TextReadOptions } from '../read/text/decode.js';
import { isMissing } from '../read/text/words.js';
import { hasNoValues, isNumber } from './cells.js';
import {
  type Head,
  isEven,
  type Sample,
  splitsFirstRow,
  takeSample,
  usualWidth,
} from './sample.js';
import {
  askForDelimiter,
  asOneColumn,
  hasOneWordHeader,
  isAngle,
  isSpacedTable,
  isTime,
} from './spaces.js';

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
