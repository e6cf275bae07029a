/** The first pass: a table's rows in, what each column holds out. */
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
  /** The bits of kinds.ts that its values have, and of records.ts that its cells have. */
  kinds = 0;
  flags = 0;
  values = 0;
  /** How many of the values are plain numbers or times. */
  plain = 0;
  empties = 0;
  /** Whether some cell has no quotes, so that `""` can mean something other than nothing. */
  bare = false;
  /** Whether some value has none. */
  bareValue = false;
  /** Whether some cell in quotes is empty or holds what a writer might quote it for. */
  needsQuotes = false;
  /** Whether some text has an accent that is stored apart from its letter. */
  looseAccents = false;
  /** The words for "missing" that it has, as far as it was not known to be text. */
  readonly missingWords = new Set<string>();
  private readonly firsts: (Example & { kinds: number })[] = [];

  /** The first value that is of any of these kinds. */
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
  readonly passedOver: Rows['passedOver'];
  /** Whether there are backslashes, and each is part of an escape such as `\t`. */
  readonly escapes: boolean;
  /** The last row, if it looks like a spreadsheet's sums. */
  readonly totals: Example | undefined;
}

const ESCAPED = /^(?:\\N|[^\\]*(?:\\[\\tnr][^\\]*)+)$/;
/** `C:\temp` and `$\nu$`. */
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
  return { columns, passedOver: rows.passedOver, escapes: escapes === true, totals };
}

/** Plain numbers and times, and text once it is known to be text, are never made into strings. */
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
    column.add(plain, rows, cell);
  } else if (!(column.kinds & kind.TEXT)) {
    const text = rows.text(cell);
    const kinds = kind.kindsOf(text);
    if (kinds & kind.MISSING && column.missingWords.size < 10) column.missingWords.add(text);
    column.add(kinds, rows, cell);
  }
  if (flags & NON_ASCII && !column.looseAccents) {
    column.looseAccents = composeAccents(rows.text(cell)) !== rows.text(cell);
  }
}

/** As NFC does, but leaving alone the signs, such as the ångström's, that NFC would replace. */
export function composeAccents(text: string): string {
  return text.replace(/\p{L}\p{M}+/gu, (letter) => letter.normalize('NFC'));
}

/**
 * `NA` may be sodium or Namibia. It is NULL in text only if the file uses it for other columns'
 * missing values, and has no other way to say so.
 */
export function missingWordsInText(
  all: readonly ColumnSurvey[],
  typed: readonly ColumnSurvey[],
): string[] {
  if (all.some(({ empties }) => empties > 0)) return [];
  const words = new Set(typed.flatMap(({ missingWords }) => [...missingWords]));
  return [...words].filter((word) => /\p{L}/u.test(word));
}

/** Whether a cell is one of these words, and not in quotes that other cells do without. */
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

/** Whether a cell is one of these words; undefined if there are none. */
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
