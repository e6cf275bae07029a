/**
 * Splits blocks of UTF-8 into records and cells (RFC 4180, with any line ending). It records byte
 * offsets and makes no strings: csv-parse needs 5.5 s of CPU for one pass over a million rows of
 * ten columns, which is more than the whole import may take.
 */
import { badFile } from '../errors.js';
import { checkColumns, MAX_ROW_BYTES } from '../limits.js';
import type { InputFile } from '../reader.js';

export interface Dialect {
  /** A space stands for any run of spaces and tabs. */
  readonly delimiter: string;
  readonly quotes: boolean;
  /** True if the quotes are single ones. */
  readonly singleQuotes?: boolean;
  /** For aligned text, the character at which each column but the first starts. */
  readonly columnStarts?: readonly number[];
  /** True if the whitespace around an unquoted cell is removed. */
  readonly trim: boolean;
}

/** NON_ASCII, SPECIAL, QUOTED and TRIMMED are the bit flags of a cell. */
export const NON_ASCII = 1;
/** The cell holds a doubled quote, or a character that must be escaped for COPY. */
export const SPECIAL = 2;
export const QUOTED = 4;
export const TRIMMED = 8;
/** Marks a byte that ends an unquoted cell. It never appears in a cell's flags. */
const STOP = 16;

const [NUL, TAB, LF, CR, CTRL_Z, SPACE, BACKSLASH] = [0, 9, 10, 13, 26, 32, 92];

export class Records {
  /** Cell `i` is `bytes[starts[i]]` up to `bytes[ends[i]]`, without its quotes. */
  bytes = Buffer.alloc(1);
  starts = new Int32Array(64);
  ends = new Int32Array(64);
  flags = new Uint8Array(64);
  count = 0;
  /** The line on which the record starts, and the one after its end. */
  line = 0;
  nextLine = 1;

  private at = 0;
  private recordStart = 0;
  private end = 0;
  private finished = false;
  /** A long record is scanned again only when its bytes have doubled. */
  private wanted = 0;
  private readonly classes = new Uint8Array(256).fill(NON_ASCII, 128);
  private readonly padding = new Uint8Array(256);
  private readonly delimiter: number;
  private readonly quote: string;

  constructor(
    protected readonly file: InputFile,
    readonly dialect: Dialect,
  ) {
    this.quote = dialect.singleQuotes ? "'" : '"';
    this.delimiter = dialect.delimiter.charCodeAt(0);
    for (const byte of [NUL, TAB, BACKSLASH]) this.classes[byte] = SPECIAL;
    for (const byte of [LF, CR, this.delimiter]) this.classes[byte] = STOP;
    for (const byte of [NUL, TAB, CTRL_Z, SPACE]) this.padding[byte] = 1;
    if (this.delimiter === SPACE) this.classes[TAB] = STOP;
    else this.padding[this.delimiter] = 0;
  }

  feed(block: Buffer): void {
    const kept = this.end - this.at;
    if (kept > MAX_ROW_BYTES) {
      throw badFile(this.file, `The row is longer than ${MAX_ROW_BYTES / 2 ** 20} MiB.`, {
        place: `line ${this.nextLine}`,
        hint: 'Is a quote left open?',
      });
    }
    const size = kept + block.length;
    const bytes = size < this.bytes.length ? this.bytes : Buffer.allocUnsafe(2 * size);
    if (this.at > 0 || bytes !== this.bytes) this.bytes.copy(bytes, 0, this.at, this.end);
    block.copy(bytes, kept);
    // A sentinel line end stops every loop, so none needs to check for the end of the buffer.
    bytes[size] = LF;
    [this.bytes, this.at, this.end] = [bytes, 0, size];
  }

  /** Marks the end of the input. */
  finish(): void {
    this.finished = true;
  }

  /** Returns the bytes that have been fed but not read. */
  rest(): Buffer {
    return this.bytes.subarray(this.at, this.end);
  }

  /** Tests whether the next line starts with this ASCII text, after any indentation. */
  startsWith(text: string): boolean {
    let { at } = this;
    if (text === '' || at >= this.end) return false;
    while (this.padding[this.bytes[at]!] === 1) at++;
    if (this.bytes[at] !== text.charCodeAt(0)) return false;
    return this.bytes.toString('latin1', at, Math.min(this.end, at + text.length)) === text;
  }

  /** Returns the next line without moving past it, or undefined if it is incomplete. */
  peekLine(): string | undefined {
    const line = this.skipLine();
    if (line !== undefined) this.unread();
    return line;
  }

  /** Moves to the next record. Returns false if the blocks fed so far do not hold all of it. */
  next(): boolean {
    const { bytes, classes, padding, delimiter } = this;
    if (this.at >= this.end || (this.end - this.at < this.wanted && !this.finished)) return false;
    const { quotes, trim, columnStarts } = this.dialect;
    if (columnStarts !== undefined) return this.nextAligned(columnStarts);
    const quote = this.quote.charCodeAt(0);
    this.recordStart = this.at;
    this.line = this.nextLine;
    let at = this.at;
    let count = 0;
    let breaks = 0;
    for (; ; at++) {
      let start = at;
      while (padding[bytes[at]!] === 1) at++;
      if (delimiter === SPACE && count > 0 && (bytes[at] === LF || bytes[at] === CR)) break;
      let flags = 0;
      let end: number;
      if (bytes[at] === quote && quotes) {
        flags = QUOTED;
        for (start = ++at; bytes[at] !== quote || bytes[at + 1] === quote; at++) {
          if (at >= this.end)
            return this.finished ? this.fail('A quote is never closed.') : this.wait();
          const byte = bytes[at]!;
          if (byte === LF || (byte === CR && bytes[at + 1] !== LF)) breaks++;
          if (byte === quote) at++;
          if (byte >= 128) flags |= NON_ASCII;
          else if (byte < SPACE || byte === quote || byte === BACKSLASH) flags |= SPECIAL;
        }
        end = at++;
        if (trim && flags & SPECIAL) while (bytes[end - 1] === NUL) end--;
        while (classes[bytes[at]!] !== STOP && padding[bytes[at]!] === 1) at++;
        if (classes[bytes[at]!] !== STOP) this.fail('Text follows a closing quote.');
      } else {
        if (trim || delimiter === SPACE) {
          if (at > start) flags = TRIMMED;
          start = at;
        } else at = start;
        for (let kind; (kind = classes[bytes[at]!]!) !== STOP; at++) flags |= kind;
        end = at;
        while (trim && end > start && padding[bytes[end - 1]!] === 1) end--;
        if (end < at) flags |= TRIMMED;
      }
      if (count === this.starts.length) this.widen();
      this.starts[count] = start;
      this.ends[count] = end;
      this.flags[count] = flags;
      if (trim && (flags & (NON_ASCII | QUOTED)) === NON_ASCII) this.trimUnicode(count);
      count++;
      if (bytes[at] === LF || bytes[at] === CR) break;
    }
    this.count = count;
    return this.endLine(at, breaks);
  }

  /**
   * Skips a line without parsing it, and returns its text. Returns undefined if it is incomplete.
   */
  skipLine(): string | undefined {
    const start = this.at;
    if (start >= this.end) return undefined;
    let at = start;
    while (this.bytes[at] !== LF && this.bytes[at] !== CR) at++;
    [this.recordStart, this.line] = [start, this.nextLine];
    return this.endLine(at, 0) ? this.bytes.toString('utf8', start, at) : undefined;
  }

  /** Goes back to before the record that `next` has just read, or failed to read. */
  unread(): void {
    [this.at, this.nextLine] = [this.recordStart, this.line];
  }

  text(cell: number): string {
    const text = this.bytes.toString('utf8', this.starts[cell], this.ends[cell]);
    const doubled = (this.flags[cell]! & (QUOTED | SPECIAL)) === (QUOTED | SPECIAL);
    return doubled ? text.replaceAll(this.quote + this.quote, this.quote) : text;
  }

  texts(): string[] {
    return Array.from({ length: this.count }, (_, cell) => this.text(cell));
  }

  /** Returns the first byte of the record, which may be a space or a quote. */
  firstByte(): number {
    return this.bytes[this.recordStart]!;
  }

  /** Returns the record as it was written. */
  recordText(): string {
    return this.bytes.toString('utf8', this.recordStart, this.at).trimEnd();
  }

  /** Cuts a line at fixed columns. A line that runs across one of their borders is one cell. */
  private nextAligned(columnStarts: readonly number[]): boolean {
    const start = this.at;
    const line = this.skipLine();
    if (line === undefined) return false;
    const characters = [...line];
    const fits = columnStarts.every((at) => (characters[at - 1] ?? ' ') === ' ');
    const borders = fits ? [0, ...columnStarts] : [0];
    while (this.starts.length < borders.length) this.widen();
    let offset = start;
    for (const [cell, from] of borders.entries()) {
      const text = characters.slice(from, borders[cell + 1]).join('');
      offset += Buffer.byteLength(text);
      this.starts[cell] = offset - Buffer.byteLength(text.trimStart());
      this.ends[cell] = this.starts[cell] + Buffer.byteLength(text.trim());
      const bytes = this.bytes.subarray(this.starts[cell], this.ends[cell]);
      const special = /[\0\t\\]/.test(text) ? SPECIAL : 0;
      this.flags[cell] = special | (bytes.some((byte) => byte >= 128) ? NON_ASCII : 0);
    }
    this.count = line.trim() === '' ? 1 : borders.length;
    return true;
  }

  private endLine(at: number, breaks: number): boolean {
    // One byte more is needed to tell CR from CRLF.
    if (at + 1 >= this.end && !this.finished) return this.wait();
    this.at = Math.min(this.end, at + (this.bytes[at] === CR && this.bytes[at + 1] === LF ? 2 : 1));
    this.nextLine += breaks + 1;
    this.wanted = 0;
    return true;
  }

  private wait(): false {
    this.wanted = Math.min(2 * (this.end - this.at), MAX_ROW_BYTES);
    return false;
  }

  private fail(reason: string): never {
    throw badFile(this.file, reason, {
      place: `line ${this.line}`,
      hint: 'Within a quoted value, a quote is written twice.',
    });
  }

  /** Trims no-break spaces and other Unicode whitespace. */
  private trimUnicode(cell: number): void {
    if (this.bytes[this.starts[cell]!]! < 128 && this.bytes[this.ends[cell]! - 1]! < 128) return;
    const text = this.text(cell);
    const kept = text.trim();
    if (kept.length === text.length) return;
    const length = Buffer.byteLength(kept);
    this.starts[cell] = this.ends[cell]! - Buffer.byteLength(text.trimStart());
    this.ends[cell] = this.starts[cell] + length;
    this.flags[cell] =
      (this.flags[cell]! & SPECIAL) | TRIMMED | (length > kept.length ? NON_ASCII : 0);
  }

  private widen(): void {
    // Spreadsheets pad rows with empty cells up to their own limit of 16,384 columns.
    if (this.starts.length > 2 ** 14) checkColumns(this.starts.length, this.file, {});
    this.starts = Int32Array.of(...this.starts, ...this.starts);
    this.ends = Int32Array.of(...this.ends, ...this.ends);
    this.flags = Uint8Array.of(...this.flags, ...this.flags);
  }
}
