/** Reads the first records of a delimited file, and detects the delimiter from them. */
import { TapwellError } from '../../base/errors.js';
import { quoted } from '../read/errors.js';
import { type TextFile, type TextReadOptions, utf8Blocks } from '../read/text/decode.js';
import { kindsOf, NUMBERS } from '../read/text/kinds.js';
import { type Dialect, QUOTED, Records, TRIMMED } from '../read/text/records.js';
import { CODE_FENCE } from '../read/text/rows.js';
import { isMissing } from '../read/text/words.js';

export interface SampleRecord {
  readonly line: number;
  readonly nextLine: number;
  readonly cells: readonly string[];
  readonly quoted: boolean;
  /** True if some cell had spaces around it. */
  readonly padded: boolean;
  /** True if the line starts with `#`. */
  readonly comment: boolean;
  /** The reason why the line could not be split into cells. */
  readonly error?: TapwellError;
}

export interface Sample {
  readonly dialect: Dialect;
  /** The records that are not blank. */
  readonly records: readonly SampleRecord[];
}

/** The sample leaves room for the long comments that VizieR and the NASA archives write. */
const SAMPLE_BYTES = 2 ** 20;
const SAMPLE_ROWS = 200;
/** Where two fit equally, the comma comes last, since it is also common within values. */
const DELIMITERS = ['\t', ';', '|', ','];
/** Matches the line with which Excel names the delimiter. */
const SEP_LINE = /^"?sep=(\S|\t| )"?[,;\t]*$/i;
const HASH = 35;

export async function takeSample(file: TextFile, options: TextReadOptions): Promise<Sample> {
  const head = await readHead(file, options);
  const stated = SEP_LINE.exec(/^.*/.exec(head.bytes.toString('utf8', 0, 256))![0])?.[1];
  const skip = Math.max(options.skip ?? 0, stated === undefined ? 0 : 1);
  const split = (delimiter: string) =>
    splitHead(file, head, skip, { delimiter, quotes: true, trim: !options.verbatim });

  const delimiter = options.delimiter ?? stated;
  if (delimiter !== undefined) return split(checkDelimiter(delimiter));
  const samples = DELIMITERS.map(split);
  const semicolons = samples[DELIMITERS.indexOf(';')]!;
  if (isListOfNumbers(semicolons)) return semicolons;
  const commas = samples[DELIMITERS.indexOf(',')]!;
  if (isListOfTexts(commas, samples)) return commas;
  const fits = samples.map(fitOf);
  const best = Math.max(...fits);
  if (best >= 0.5) return samples[fits.indexOf(best)]!;
  const spaced = split(' ');
  if (isSpacedTable(spaced, file) || (best === 0 && isAligned(commas, file))) return spaced;
  // A separator that the first line has makes a ragged table, which is reported as one.
  const ragged = samples.findLast((sample) => (rowsOf(sample)[0]?.cells.length ?? 0) > 1);
  return ragged ?? samples[fits.lastIndexOf(0)] ?? samples.at(-1)!;
}

function checkDelimiter(delimiter: string): string {
  if (/^[\t -~]$/.test(delimiter) && !/["\dA-Za-z.+-]/.test(delimiter)) return delimiter;
  throw new TapwellError('bad-parameter', `${quoted(delimiter)} cannot be a separator.`, {
    hint: 'Give one punctuation mark, `tab` or `space`.',
  });
}

interface Head {
  readonly bytes: Buffer;
  readonly whole: boolean;
}

async function readHead(file: TextFile, { signal }: TextReadOptions): Promise<Head> {
  let bytes = Buffer.alloc(0);
  for await (const block of utf8Blocks(file, { signal })) {
    if (bytes.length >= SAMPLE_BYTES) return { bytes, whole: false };
    bytes = Buffer.concat([bytes, block]);
  }
  return { bytes, whole: true };
}

function splitHead(file: TextFile, head: Head, skip: number, dialect: Dialect): Sample {
  const scanner = new Records(file, dialect);
  scanner.feed(head.bytes);
  if (head.whole) scanner.finish();
  while (scanner.nextLine <= skip && scanner.skipLine() !== undefined);
  const records: SampleRecord[] = [];
  for (let rows = 0; rows < SAMPLE_ROWS;) {
    const record = nextRecord(scanner, dialect);
    if (record === undefined) break;
    const { cells } = record;
    const blank =
      cells.every((cell) => cell.trim() === '') && !(record.quoted && cells.length === 1);
    if (blank || (cells.length === 1 && CODE_FENCE.test(cells[0]!))) continue;
    records.push(record);
    if (!record.comment) rows++;
  }
  return { dialect, records };
}

function nextRecord(scanner: Records, { delimiter }: Dialect): SampleRecord | undefined {
  const comment = scanner.peek() === HASH;
  const record = (cells: string[], flags: number, error?: TapwellError) => {
    const { line, nextLine } = scanner;
    const [quoted, padded] = [(flags & QUOTED) !== 0, (flags & TRIMMED) !== 0];
    return { line, nextLine, cells, quoted, padded, comment, error };
  };
  try {
    if (!scanner.next()) return undefined;
    return record(
      scanner.texts(),
      scanner.flags.subarray(0, scanner.count).reduce((all, flags) => all | flags),
    );
  } catch (error) {
    if (!(error instanceof TapwellError)) throw error;
    scanner.unread();
    const line = scanner.skipLine();
    return line === undefined ? undefined : record(line.split(delimiter, 2 ** 14), 0, error);
  }
}

export function rowsOf({ records }: Sample): SampleRecord[] {
  return records.filter((record) => !record.comment);
}

/** Returns the most common number of cells other than one, or else one. The first wins a tie. */
export function usualWidth(records: readonly SampleRecord[]): number {
  const counts = new Map<number, number>();
  for (const { cells } of records) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  counts.delete(1);
  return [...counts].sort((a, b) => b[1] - a[1])[0]?.[0] ?? 1;
}

/** The share of the rows that this separator splits alike; titles above the first count little. */
function fitOf(sample: Sample): number {
  const rows = rowsOf(sample).length > 0 ? rowsOf(sample) : sample.records;
  const width = usualWidth(rows);
  if (width === 1) return 0;
  const fitting = rows.filter(({ cells }) => cells.length === width);
  const titles = fitting.length > 1 ? rows.indexOf(fitting[0]!) : 0;
  const sound = fitting.reduce((sum, { error }) => sum + (error ? 0.6 : 1), 0);
  return sound / (rows.length - 0.75 * titles + (rows[0]!.cells.length === 1 ? 0.01 : 0));
}

const isNumber = (cell: string) => (kindsOf(cell) & NUMBERS) !== 0;

/** One name above numbers such as `1,5`. */
function isListOfNumbers(sample: Sample): boolean {
  const [name, ...rows] = rowsOf(sample).map(({ cells }) => cells.join(sample.dialect.delimiter));
  return (
    rows.length > 0 &&
    !/[,\t;|]/.test(name!) &&
    rows.every((row) => isNumber(row) || isMissing(row))
  );
}

/**
 * One word above values such as `phot.mag;em.opt`, with no line between, is the name of a column
 * rather than a title, unless a separator turns the rest into names above numbers.
 */
function isListOfTexts(commas: Sample, samples: readonly Sample[]): boolean {
  const [name, ...rows] = rowsOf(commas);
  if (name?.cells.length !== 1 || !/^[^\s;|]+$/.test(name.cells[0]!)) return false;
  if (rows[0]?.line !== name.nextLine) return false;
  if (rows.some(({ cells, error }) => cells.length > 1 || error)) return false;
  return samples.every((sample) => {
    const [, names, ...below] = rowsOf(sample).map(({ cells }) => cells);
    if (names === undefined || names.length === 1 || names.some(isNumber)) return true;
    return !below.some((cells) => cells.length === names.length && cells.some(isNumber));
  });
}

/**
 * Names with spaces in them split evenly too, so a table must also have numbers. A file that calls
 * itself CSV may have no title, and must have more columns than `HD 1` has.
 */
function isSpacedTable(sample: Sample, file: TextFile): boolean {
  const csv = isCalledCsv(file);
  const width = usualWidth(rowsOf(sample));
  const fits = ({ cells }: SampleRecord) => cells.length === width;
  const rows = rowsOf(sample).slice(csv || width < 3 ? 0 : rowsOf(sample).findIndex(fits));
  if (width === 1 || !fits(rows[0]!) || rows.filter(fits).length < 0.9 * rows.length) return false;
  return rows.some(({ cells }) =>
    csv && width < 3 ? cells.every(isNumber) : cells.some(isNumber),
  );
}

/** Names that are padded apart head a table, even if its rows are ragged; one column has no such. */
function isAligned(unsplit: Sample, file: TextFile): boolean {
  return !isCalledCsv(file) && /\S {2,}\S/.test(rowsOf(unsplit)[0]?.cells[0] ?? '');
}

function isCalledCsv({ name }: TextFile): boolean {
  return /\.[ct]sv(\.gz)?$/i.test(name);
}
