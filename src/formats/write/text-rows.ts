/**
 * Rewrites rows of COPY's text format as rows of another text format.
 *
 * Each format supplies a function that formats any value as a string. Most cells need no change,
 * though, and those are copied byte by byte without ever becoming a string.
 */
import { type Field, storageOf } from '../../model/field.js';
import type { RowEncoder } from './encode-rows.js';
import type { OutputBuffer } from './output-buffer.js';
import { isFloat, isInteger } from './shape.js';
import { unescapeCopy } from './text-values.js';

/**
 * Describes how a format writes a column's cells. A "plain" cell is copied without calling
 * `format`. It must be a finite number, a timestamp of the common era (which gains its `T`), or
 * text with no control character or backslash, and it must meet the conditions below.
 */
export interface CellFormat {
  readonly null: string;
  /**
   * Formats PostgreSQL's text for a value. A plain cell must come out unchanged, inside `quote`.
   */
  readonly format: (text: string) => string;
  readonly quote?: '"';
  /** Text that contains one of these characters is not plain. */
  readonly special?: string;
  /** A cell that starts or ends with one of these characters is not plain. */
  readonly specialAtEdge?: string;
  /** A plain cell has at least this many bytes. The default is 1; Infinity makes no cell plain. */
  readonly shortest?: number;
  readonly longest?: number;
}

/** Holds the text that goes before a row, between its cells, and after it. */
export interface RowLayout {
  readonly before?: string;
  /** Replaces `before` from the second row on. */
  readonly beforeLater?: string;
  readonly between: string;
  readonly after: string;
}

/** Lets a dialect change how numbers and timestamps are formatted. */
export interface ValueStyle {
  /** Writes `.0` after a whole second. */
  readonly alwaysFraction?: boolean;
  /** Reformats a float or double, given its shortest text, such as `1e-05` or `NaN`. */
  readonly float?: (text: string) => string;
}

const TAB = 0x09;
const NEWLINE = 0x0a;
const SPACE = 0x20;
const BACKSLASH = 0x5c;
const CAPITAL_N = 0x4e;
const SMALL_T = 0x74;
const LONGEST_WHOLE_SECOND = '294276-01-01T00:00:00'.length;

/**
 * Applies a style to `scalar`. The returned `shortest` keeps the affected cells off the fast path.
 */
export function styled(
  field: Field,
  scalar: (text: string) => string,
  { alwaysFraction, float }: ValueStyle,
): { scalar: (text: string) => string; shortest?: number } {
  const { type } = storageOf(field);
  if (alwaysFraction && type === 'timestamp') {
    const withFraction = (text: string) => scalar(text).replace(/:\d\d$/, '$&.0');
    return { scalar: withFraction, shortest: LONGEST_WHOLE_SECOND + 1 };
  }
  return float && type.startsWith('float') ? { scalar: float, shortest: Infinity } : { scalar };
}

/** Keys come from the formats, never from a request, so the cache stays small. */
function cached<T>(make: (key: string) => T): (key: string) => T {
  const cache = new Map<string, T>();
  return (key) => cache.get(key) ?? cache.set(key, make(key)).get(key)!;
}

/** Holds fixed text as 32-bit words, which take a quarter as many steps to write as bytes do. */
interface Literal {
  readonly words: Int32Array;
  readonly length: number;
}

function makeLiteral(text: string): Literal {
  const bytes = Buffer.from(`${text}\0\0\0`);
  const words = Int32Array.from({ length: bytes.length >> 2 }, (_, i) => bytes.readInt32LE(4 * i));
  return { words, length: bytes.length - 3 };
}

const literal = cached(makeLiteral);

/** Writes a literal and returns its end. It may overwrite up to three bytes past that. */
function put({ words, length }: Literal, view: DataView, at: number): number {
  for (let i = 0; i < words.length; i++) view.setInt32(at + 4 * i, words[i]!, true);
  return at + length;
}

/** A character beyond ASCII is represented by its first byte. */
function firstBytes(characters: string): number[] {
  return Array.from(characters, (character) => Buffer.from(character)[0]!);
}

/** A byte table maps each byte of a plain cell to its output, and any other byte to 0. */
const only = cached((characters) => {
  const table = new Uint8Array(256);
  for (const byte of firstBytes(characters)) table[byte] = byte;
  return table;
});

const textWithout = cached((characters) => {
  const table = Uint8Array.from({ length: 256 }, (_, byte) => (byte < SPACE ? 0 : byte));
  for (const byte of firstBytes(`\\${characters}`)) table[byte] = 0;
  return table;
});

const TIMESTAMP_BYTES = only('0123456789-:.').with(SPACE, 'T'.charCodeAt(0));

function plainBytes(field: Field, special = ''): Uint8Array {
  const { type, array } = storageOf(field);
  if (array || type === 'bool') return only('');
  if (type === 'text') return textWithout(special);
  return type === 'timestamp' ? TIMESTAMP_BYTES : only('0123456789+-.e');
}

interface Column {
  readonly lead: Literal;
  readonly null: Literal;
  readonly booleans: readonly [no: Literal, yes: Literal] | undefined;
  readonly number: boolean;
  readonly plain: Uint8Array;
  readonly edges: Uint8Array;
  readonly quote: number;
  readonly shortest: number;
  readonly longest: number;
  readonly format: (text: string) => string;
}

/** This is longer than any cell, yet still a small integer to V8. */
const NO_LIMIT = 2 ** 30;

function columnOf(field: Field, cellFormat: CellFormat, lead: string): Column {
  const { format, quote, shortest = 1, longest = NO_LIMIT } = cellFormat;
  const { type, array } = storageOf(field);
  return {
    lead: literal(lead),
    // An array's text for NULL may depend on its size, and so stays out of the cache.
    null: (array ? makeLiteral : literal)(cellFormat.null),
    booleans: type === 'bool' && !array ? [literal(format('f')), literal(format('t'))] : undefined,
    number: !array && (isInteger(field) || isFloat(field)),
    plain: plainBytes(field, cellFormat.special),
    edges: only(cellFormat.specialAtEdge ?? ''),
    quote: quote?.charCodeAt(0) ?? 0,
    shortest: Math.min(shortest, NO_LIMIT),
    longest: Math.min(longest, NO_LIMIT),
    format,
  };
}

/** Returns the most bytes that a column adds to a plain or null cell. */
function overheadOf(column: Column): number {
  const word = Math.max(column.null.length, column.booleans?.[0].length ?? 0);
  return column.lead.length + Math.max(word, 2);
}

export function textRowEncoder(
  fields: readonly Field[],
  layout: RowLayout,
  cellFormatOf: (field: Field) => CellFormat,
): RowEncoder {
  const columns = fields.map((field, index) =>
    columnOf(field, cellFormatOf(field), index === 0 ? '' : layout.between),
  );
  let before = literal(layout.before ?? '');
  const later = literal(layout.beforeLater ?? layout.before ?? '');
  const after = literal(layout.after);
  const frame = before.length + later.length + after.length + 3;
  const overhead = columns.reduce((sum, column) => sum + overheadOf(column), frame);

  return ({ bytes: input, view: words }, start, end, out) => {
    out.reserve(end - start + overhead);
    let { bytes, view } = out;
    let to = put(before, view, out.length);
    before = later;
    // Each iteration leaves `at` on the tab or newline that ends its cell.
    for (let index = 0, at = start; index < columns.length; index++, at++) {
      const column = columns[index]!;
      to = put(column.lead, view, to);
      if (input[at] === BACKSLASH && input[at + 1] === CAPITAL_N) {
        to = put(column.null, view, to);
        at += 2;
        continue;
      }
      if (column.booleans !== undefined) {
        to = put(column.booleans[input[at++] === SMALL_T ? 1 : 0], view, to);
        continue;
      }

      const { plain, quote } = column;
      const first = at;
      out.length = to;
      if (quote !== 0) bytes[to++] = quote;
      // Digits are copied four at a time, which saves a quarter of the time for doubles.
      for (; column.number && at + 4 <= end; at += 4, to += 4) {
        const word = words.getInt32(at, true);
        if (!allDigitsOrSigns(word)) break;
        view.setInt32(to, word, true);
      }
      for (let byte; (byte = plain[input[at]!]!) !== 0; at++) bytes[to++] = byte;
      if (quote !== 0) bytes[to++] = quote;
      if (wasPlain(column, input, first, at)) continue;

      at = formatCell(column, input, first, out);
      out.reserve(end - at + overhead);
      ({ bytes, view, length: to } = out);
    }
    out.length = put(after, view, to);
  };
}

/**
 * Returns whether all four bytes are from 0x20 to 0x3f, which excludes letters, tab and newline.
 */
function allDigitsOrSigns(word: number): boolean {
  return (word & 0xe0e0e0e0) === 0x20202020;
}

function endsCell(byte: number | undefined): boolean {
  return byte === TAB || byte === NEWLINE;
}

function wasPlain(column: Column, input: Buffer, start: number, stop: number): boolean {
  return (
    endsCell(input[stop]) &&
    stop - start >= column.shortest &&
    stop - start <= column.longest &&
    column.edges[input[start]!] === 0 &&
    column.edges[input[stop - 1]!] === 0
  );
}

/** Formats and writes the cell that begins at `start`, and returns its end. */
function formatCell(column: Column, input: Buffer, start: number, out: OutputBuffer): number {
  let end = start;
  while (end < input.length && !endsCell(input[end])) end++;
  out.text(column.format(unescapeCopy(input.toString('utf8', start, end))));
  return end;
}
