/** Reads the first lines of a table in a delimited file, split by a given dialect. */
import { type TextFile, type TextReadOptions, utf8Blocks } from '../read/text/decode.js';
import { type Dialect, Records } from '../read/text/records.js';
import { commentMarkOf, type Line, readLine } from './lines.js';
import { TableFinder } from './tables.js';

export interface Sample {
  readonly dialect: Dialect;
  /** All the lines that are not blank. */
  readonly lines: readonly Line[];
  /** The lines that are neither comments nor rules. Titles and headers are among them. */
  readonly rows: readonly Line[];
}

export interface LineRange {
  readonly firstLine: number;
  readonly lastLine: number;
}

export interface Head extends LineRange {
  readonly file: TextFile;
  /** The text from `firstLine` on. */
  readonly bytes: Buffer;
  readonly reachesEnd: boolean;
}

/** The sample leaves room for the long comments that VizieR and the NASA archives write. */
const SAMPLE_BYTES = 2 ** 20;
const SAMPLE_ROWS = 200;
/** Beyond this many lines, comments are skipped unread and a rule ends the sample. */
const SAMPLE_LINES = 10_000;

export async function readHead(
  file: TextFile,
  range: LineRange,
  { signal }: TextReadOptions,
): Promise<Head> {
  const scanner = new Records(file, { delimiter: ',', quotes: false, trim: false });
  const skipToStart = () => {
    while (scanner.nextLine < range.firstLine && scanner.skipLine() !== undefined);
  };
  for await (const block of utf8Blocks(file, { signal })) {
    if (scanner.nextLine === range.firstLine && scanner.rest().length >= SAMPLE_BYTES) {
      return { ...range, file, bytes: scanner.rest(), reachesEnd: false };
    }
    scanner.feed(block);
    skipToStart();
  }
  scanner.finish();
  skipToStart();
  return { ...range, file, bytes: scanner.rest(), reachesEnd: true };
}

/** The sample ends where a second table starts. */
export function takeSample(head: Head, dialect: Dialect, options: TextReadOptions): Sample {
  const scanner = new Records(head.file, dialect);
  scanner.nextLine = head.firstLine;
  scanner.feed(head.bytes);
  if (head.reachesEnd) scanner.finish();
  const finder = new TableFinder(head.firstLine, dialect, options);
  const mark = commentMarkOf(options);
  const all: Line[] = [];
  for (let rows = 0; rows < SAMPLE_ROWS && scanner.nextLine <= head.lastLine;) {
    const isFull = all.length >= SAMPLE_LINES;
    if (isFull && scanner.startsWith(mark) && scanner.skipLine() !== undefined) continue;
    const line = readLine(scanner, mark);
    if (line === undefined || (isFull && line.kind === 'rule')) break;
    if (line.kind === 'blank') continue;
    all.push(line);
    finder.add(line);
    if (line.kind === 'row') rows++;
  }
  const end = finder.finish().find(({ doubt }, at) => at > 0 && !doubt)?.firstLine ?? Infinity;
  const lines = all.filter(({ line }) => line < end);
  return { dialect, lines, rows: lines.filter(({ kind }) => kind === 'row') };
}

/** Returns the most common number of cells other than one, or else one. The first wins a tie. */
export function usualWidth(rows: readonly Line[]): number {
  const counts = new Map<number, number>();
  for (const { cells } of rows) counts.set(cells.length, (counts.get(cells.length) ?? 0) + 1);
  counts.delete(1);
  return [...counts].sort((a, b) => b[1] - a[1])[0]?.[0] ?? 1;
}

export function splitsFirstRow({ rows }: Sample): boolean {
  return (rows[0]?.cells.length ?? 0) > 1;
}

/** Tests whether every row splits into the same number of cells, and into more than one. */
export function isEven(sample: Sample): boolean {
  const fits = ({ cells, error }: Line) => !error && cells.length === sample.rows[0]!.cells.length;
  return splitsFirstRow(sample) && sample.rows.every(fits);
}
