/** Converts the cells of a table with declared columns to COPY's text format. */
import { type FieldType, storageOf } from '../../../model/field.js';
import type { OutputBuffer } from '../../write/output-buffer.js';
import type { Column } from '../column.js';
import { arrayLiteral, COPY_NULL } from '../copy-text.js';
import { BadValue, quoted } from '../errors.js';
import { isString, type Spelling, valueReader } from '../text/values.js';

const [SPACE, PLUS, MINUS, DOT, ZERO, NINE] = [0x20, 0x2b, 0x2d, 0x2e, 0x30, 0x39];
const [BACKSLASH, SMALL_E, DELETE] = [0x5c, 0x65, 0x7f];

export const isDigit = (byte: number): boolean => byte >= ZERO && byte <= NINE;

/** Tests for an integer of at most `maxDigits` digits, with an optional sign. */
export function isPlainInteger(bytes: Buffer, start: number, end: number, maxDigits: number) {
  const first = bytes[start] === MINUS || bytes[start] === PLUS ? start + 1 : start;
  if (first === end || end - first > maxDigits) return false;
  for (let at = first; at < end; at++) if (!isDigit(bytes[at]!)) return false;
  return true;
}

/** Tests for a decimal number that is certain to lie within the range of a double. */
export function isPlainNumber(bytes: Buffer, start: number, end: number): boolean {
  let at = bytes[start] === MINUS || bytes[start] === PLUS ? start + 1 : start;
  let digits = 0;
  for (; at < end && isDigit(bytes[at]!); at++) digits++;
  if (at < end && bytes[at] === DOT) for (at++; at < end && isDigit(bytes[at]!); at++) digits++;
  if (digits === 0 || digits > 100) return false;
  if (at === end) return true;
  return (bytes[at]! | 0x20) === SMALL_E && at + 1 < end && isPlainInteger(bytes, at + 1, end, 2);
}

/** Tests for a long. Most have 18 digits or fewer, but Gaia's identifiers have 19. */
function isPlainLong(bytes: Buffer, start: number, end: number): boolean {
  return isPlainInteger(
    bytes,
    start,
    end,
    isDigit(bytes[start]!) && bytes[start] !== NINE ? 19 : 18,
  );
}

function isPlainText(bytes: Buffer, start: number, end: number): boolean {
  for (let at = start; at < end; at++) {
    const byte = bytes[at]!;
    if (byte < SPACE || byte >= DELETE || byte === BACKSLASH) return false;
  }
  return true;
}

/** Rewrites the spellings that Fortran allows: `- 5`, `1D3`, and `1.5-100` for `1.5E-100`. */
export function fromFortran(text: string): string {
  return text
    .replace(/^([-+]) +(?=[\d.])/, '$1')
    .replace(/^([-+]?[\d.]+)d(?=[-+]?\d+$)/i, '$1e')
    .replace(/^([-+]?\d*\.\d+)(?=[-+]\d{3}$)/, '$1e');
}

/** Recognises the values that stand for NULL in one column. */
export class NullValues {
  private readonly texts: readonly Buffer[];
  /** Numbers match by value, since a header may say `99.9` where the rows have `99.90`. */
  private readonly numbers: readonly number[];
  /** Has a bit for the first non-zero digit of each number, which rules out most cells quickly. */
  private readonly leadingDigits: number;

  constructor(texts: readonly string[], numeric: boolean) {
    this.texts = texts.map((text) => Buffer.from(text));
    const numbers = this.texts.filter((text) => numeric && isPlainNumber(text, 0, text.length));
    // A double cannot tell one long integer from its neighbours, so those match only as text.
    this.numbers = numbers
      .filter((text) => !/^[-+]?\d{16,}$/.test(text.toString()))
      .map((text) => Number(text.toString()));
    this.leadingDigits = numbers.reduce((bits, text) => bits | leadingBit(text, 0, text.length), 0);
  }

  includes(bytes: Buffer, start: number, end: number): boolean {
    for (const text of this.texts) {
      if (text.length !== end - start) continue;
      let same = 0;
      while (same < text.length && text[same] === bytes[start + same]) same++;
      if (same === text.length) return true;
    }
    if (this.leadingDigits === 0 || !(this.leadingDigits & leadingBit(bytes, start, end))) {
      return false;
    }
    if (!isPlainNumber(bytes, start, end)) return false;
    return this.numbers.includes(Number(bytes.toString('latin1', start, end)));
  }
}

function leadingBit(bytes: Buffer, start: number, end: number): number {
  for (let at = start; at < end && (bytes[at]! | 0x20) !== SMALL_E; at++) {
    if (bytes[at] !== ZERO && isDigit(bytes[at]!)) return 1 << (bytes[at]! - ZERO);
  }
  return 1;
}

/** Holds the cells of the current row, as ranges of bytes without the spaces around them. */
export interface Cells {
  readonly starts: Int32Array;
  readonly ends: Int32Array;
}

/** Says where a column's values are, and which of them are NULL. */
export interface CellSource {
  readonly firstCell: number;
  /** An array takes this many cells. It is undefined for a single value. */
  readonly repeat?: number;
  readonly nulls?: NullValues;
}

const NULL_BYTES = Buffer.from(COPY_NULL);

/** Writes the values of one column. Plain values are copied without becoming strings. */
export class CellWriter {
  private readonly plainType: string | undefined;
  private readonly convert: (text: string) => string;

  constructor(
    private readonly source: CellSource,
    column: Column,
    options: Spelling,
  ) {
    const { field } = column;
    const { type, array } = storageOf(field);
    this.plainType = array ? undefined : type;
    this.convert = isString(field)
      ? (text) => column.text(text)
      : valueConverter(source.repeat ? { datatype: field.datatype } : field, options);
  }

  write(out: OutputBuffer, bytes: Buffer, { starts, ends }: Cells): void {
    const { firstCell, repeat } = this.source;
    if (repeat !== undefined) return out.text(this.array(bytes, { starts, ends }, repeat));
    const start = starts[firstCell]!;
    const end = ends[firstCell]!;
    if (this.isNull(bytes, start, end)) out.copy(NULL_BYTES, 0, NULL_BYTES.length);
    else if (this.isPlain(bytes, start, end)) out.copy(bytes, start, end - start);
    else out.text(this.convert(bytes.toString('utf8', start, end)));
  }

  private isNull(bytes: Buffer, start: number, end: number): boolean {
    return start === end || this.source.nulls?.includes(bytes, start, end) === true;
  }

  private isPlain(bytes: Buffer, start: number, end: number): boolean {
    switch (this.plainType) {
      case 'float8':
        return isPlainNumber(bytes, start, end);
      case 'int4':
        return isPlainInteger(bytes, start, end, 9);
      case 'int8':
        return isPlainLong(bytes, start, end);
      case 'text':
        return isPlainText(bytes, start, end);
      default:
        return false;
    }
  }

  private array(bytes: Buffer, { starts, ends }: Cells, repeat: number): string {
    const elements = Array.from({ length: repeat }, (_, index) => {
      const cell = this.source.firstCell + index;
      const [start, end] = [starts[cell]!, ends[cell]!];
      if (this.isNull(bytes, start, end)) return null;
      const element = this.convert(bytes.toString('utf8', start, end));
      return element === COPY_NULL ? null : element;
    });
    return elements.every((element) => element === null) ? COPY_NULL : arrayLiteral(elements);
  }
}

function valueConverter(type: FieldType, options: Spelling): (text: string) => string {
  const read = valueReader(type, options);
  const storage = storageOf(type);
  if (storage.array || !/^(int|float)/.test(storage.type)) return read;
  return (text) => {
    // These formats have no thousands separators, so `1,234` must not be read as 1234.
    if (options.decimal !== ',' && text.includes(',')) {
      throw new BadValue(`${quoted(text)} is not a number with a decimal point.`);
    }
    return read(fromFortran(text));
  };
}
