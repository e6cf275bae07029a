/** Makes the first pass over a text table, and records which kinds of value each column holds. */
import type { TextReadOptions } from './decode.js';
import * as kind from './kinds.js';
import { NON_ASCII, QUOTED, SPECIAL } from './records.js';
import { type Body, Rows } from './rows.js';

type CellTest = (rows: Rows, cell: number) => boolean;

export interface Example {
  readonly line: number;
  readonly text: string;
}

export class ColumnSurvey {
  /** The union of its values' kinds (see kinds.ts). `flags` does the same for its cells' flags. */
  kinds = 0;
  flags = 0;
  values = 0;
  /** The number of values that are plain numbers or ISO times. */
  plain = 0;
  empties = 0;
  /** True if some cell is unquoted. A quoted empty cell is then an empty string, not NULL. */
  bare = false;
  /** True if some non-empty cell is unquoted. */
  bareValue = false;
  /** True if some quoted cell is empty, or holds a character that would explain its quotes. */
  needsQuotes = false;
  /** True if some text has a combining accent, which is stored apart from its letter. */
  looseAccents = false;
  /** True if some value is an integer beyond 64 bits. Its kind is TEXT. */
  wideIntegers = false;
  /** True if some value has the kind TEXT for another reason. */
  otherText = false;
  /** The words for a missing value, such as `NA`, that were seen before any real text. */
  readonly missingWords = new Set<string>();
  private readonly firsts: (Example & { kinds: number })[] = [];

  /** Returns the column's first value that has any of these kinds. */
  example(kinds: number): Example {
    return this.firsts.find((first) => first.kinds & kinds)!;
  }

  add(kinds: number, rows: Rows, cell: number): void {
    if ((this.kinds | kinds) === this.kinds) return;
    this.firsts.push({ kinds, line: rows.line, text: rows.text(cell) });
    this.kinds |= kinds;
  }
}

export interface Survey {
  readonly columns: readonly ColumnSurvey[];
  readonly skipped: Rows['skipped'];
  /** True if the table has backslashes and each belongs to an escape such as `\t`. */
  readonly escapes: boolean;
  /** The last row, if it looks like a spreadsheet's sums. */
  readonly totals: Example | undefined;
}

const WIDE_INTEGER = /^-?[1-9]\d*$/;
const ESCAPED = /^(?:\\N|[^\\]*(?:\\[\\tnr][^\\]*)+)$/;
/** Matches backslashes that are not escapes, as in `C:\temp` and `$\nu$`. */
const PATH_OR_TEX = /^[A-Z]:\\[^\\]|\$\\[a-z]/;

export async function survey(body: Body, options: TextReadOptions): Promise<Survey> {
  const columns = Array.from({ length: body.width }, () => new ColumnSurvey());
  const isNull = nullTest(options.nulls ?? []);
  const rows = new Rows(body, options);
  const tabs = body.dialect.delimiter === '\t';
  let escapes: boolean | undefined;
  let totals: Example | undefined;
  for await (const block of rows.blocks()) {
    while (block.nextRow()) {
      for (let cell = 0; cell < columns.length; cell++) {
        if (isNull?.(rows, cell) !== true) surveyCell(columns[cell]!, rows, cell, tabs);
        if (rows.flags[cell]! & SPECIAL && escapes !== false) {
          const text = rows.text(cell);
          if (text.includes('\\')) escapes = ESCAPED.test(text) && !PATH_OR_TEX.test(text);
        }
      }
      totals = asTotals(rows);
    }
  }
  return { columns, skipped: rows.skipped, escapes: escapes === true, totals };
}

/**
 * Adds one cell to its column's survey. For speed, it makes no string from a plain number or time,
 * or from a cell of a column that is already known to be text.
 */
function surveyCell(column: ColumnSurvey, rows: Rows, cell: number, quotesInDoubt: boolean): void {
  const start = rows.starts[cell]!;
  const end = rows.ends[cell]!;
  const flags = rows.flags[cell]!;
  column.flags |= flags;
  if (!(flags & QUOTED)) {
    column.bare = true;
    if (start !== end) column.bareValue = true;
  } else if (quotesInDoubt && !column.needsQuotes) {
    column.needsQuotes = /^$|[\s",;]/.test(rows.text(cell));
  }
  if (start === end) {
    column.empties++;
    return;
  }
  column.values++;
  const plain = kind.isPlainTime(rows.bytes, start, end)
    ? kind.TIME
    : kind.plainNumberKinds(rows.bytes, start, end);
  if (plain !== 0) {
    if (plain !== kind.TEXT) column.plain++;
    else if (!column.otherText && WIDE_INTEGER.test(rows.text(cell))) column.wideIntegers = true;
    else column.otherText = true;
    column.add(plain, rows, cell);
  } else if (!column.otherText) {
    const text = rows.text(cell);
    const kinds = kind.kindsOf(text);
    if (kinds & kind.TEXT) column.otherText = true;
    if (kinds & kind.MISSING && column.missingWords.size < 10) column.missingWords.add(text);
    column.add(kinds, rows, cell);
  }
  if (flags & NON_ASCII && !column.looseAccents) {
    column.looseAccents = composeAccents(rows.text(cell)) !== rows.text(cell);
  }
}

/**
 * Joins combining accents to their letters. Unlike full NFC normalisation, it leaves signs such as
 * the ångström's unchanged.
 */
export function composeAccents(text: string): string {
  return text.replace(/\p{L}\p{M}+/gu, (letter) => letter.normalize('NFC'));
}

/**
 * Returns the words that mean NULL in text columns. `NA` may be sodium or Namibia, so it counts
 * only if the file uses it for missing values in typed columns and has no empty cell.
 */
export function missingWordsInText(
  all: readonly ColumnSurvey[],
  typed: readonly ColumnSurvey[],
): string[] {
  if (all.some(({ empties }) => empties > 0)) return [];
  const words = new Set(typed.flatMap(({ missingWords }) => [...missingWords]));
  return [...words].filter((word) => /\p{L}/u.test(word));
}

/**
 * Returns a test for cells that hold one of these words. A quoted cell does not match if the column
 * also has unquoted cells, since the quotes then mark it as text.
 */
export function bareWordTest(words: readonly string[], { bare }: ColumnSurvey) {
  const isWord = nullTest(words);
  return (
    isWord &&
    ((rows: Rows, cell: number) => !(bare && rows.flags[cell]! & QUOTED) && isWord(rows, cell))
  );
}

export function either(first: CellTest | undefined, second: CellTest | undefined) {
  if (first === undefined || second === undefined) return first ?? second;
  return (rows: Rows, cell: number) => first(rows, cell) || second(rows, cell);
}

/** Returns a test for cells that hold one of these words, or undefined if there are no words. */
export function nullTest(words: readonly string[]) {
  if (words.length === 0) return undefined;
  const lengths = new Set(words.map((word) => Buffer.byteLength(word)));
  return (rows: Rows, cell: number) =>
    lengths.has(rows.ends[cell]! - rows.starts[cell]!) && words.includes(rows.text(cell));
}

const TOTALS = /^(grand total|totals?|sum|summe|gesamt):?$/i;
const TOTALS_STARTS = new Set(
  ['gr', 'to', 'su', 'ge'].map((start) => Buffer.from(start).readUInt16LE()),
);

function asTotals(rows: Rows): Example | undefined {
  const start = rows.starts[0]!;
  const lowerCase = rows.bytes[start]! | (rows.bytes[start + 1]! << 8) | 0x2020;
  if (!TOTALS_STARTS.has(lowerCase) || !TOTALS.test(rows.text(0))) return undefined;
  const rest = rows.texts().slice(1).filter(Boolean);
  const sums = rest.length > 0 && rest.every((text) => kind.kindsOf(text) & kind.NUMBERS);
  return sums && rows.rowCount > 2 ? { line: rows.line, text: rows.text(0) } : undefined;
}
