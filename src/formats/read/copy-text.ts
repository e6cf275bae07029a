/**
 * Encodes values in COPY's text format and collects rows into chunks (PostgreSQL manual, "COPY",
 * "Text Format").
 */
import { BadValue, quoted } from './errors.js';
import { checkRowBytes, checkRows } from './limits.js';
import type { CopyChunk, InputFile, ReadOptions } from './reader.js';

export const COPY_NULL = '\\N';

const NEEDS_ESCAPING = /[\\\t\n\r\0]/;
const ESCAPES: Readonly<Record<string, string>> = {
  '\\': '\\\\',
  '\t': '\\t',
  '\n': '\\n',
  '\r': '\\r',
};

/** Escapes text, or an array literal that contains text, for use as a cell. */
export function copyText(text: string): string {
  if (!NEEDS_ESCAPING.test(text)) return text;
  if (text.includes('\0')) {
    throw new BadValue(`${quoted(text)} holds a NUL character, which PostgreSQL cannot store.`);
  }
  return text.replace(/[\\\t\n\r]/g, (character) => ESCAPES[character]!);
}

/** Quotes text for use as an element of an array literal. */
export function arrayText(text: string): string {
  return `"${text.replace(/["\\]/g, '\\$&')}"`;
}

/**
 * Builds an array literal. `inner` has the lengths of all dimensions except the outermost,
 * innermost first. Their product must divide the number of elements.
 */
export function arrayLiteral(
  elements: readonly (string | null)[],
  inner: readonly number[] = [],
): string {
  let items = elements.map((element) => element ?? 'NULL');
  for (const length of inner) {
    const groups = [];
    for (let at = 0; at < items.length; at += length) {
      groups.push(`{${items.slice(at, at + length).join(',')}}`);
    }
    items = groups;
  }
  return `{${items.join(',')}}`;
}

/** Splits a chunk into rows of cells. The cells keep COPY's escapes. */
export function cellsOf({ bytes }: CopyChunk): string[][] {
  const lines = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString().split('\n');
  return lines.slice(0, -1).map((line) => line.split('\t'));
}

export async function* mapRows(
  chunks: AsyncIterable<CopyChunk>,
  change: (cells: string[]) => readonly string[],
): AsyncGenerator<CopyChunk, void> {
  for await (const chunk of chunks) {
    const lines = cellsOf(chunk).map((cells) => `${change(cells).join('\t')}\n`);
    yield { bytes: Buffer.from(lines.join('')), rows: chunk.rows };
  }
}

const CHUNK_CHARACTERS = 64 * 1024;

/** Collects rows into chunks, and enforces the limit on rows. */
export class ChunkBuilder {
  /** Counts the rows of the whole table that have been added so far. */
  rowCount = 0;
  private rowsTaken = 0;
  private rows = '';
  private row: string | undefined;

  constructor(
    private readonly file: InputFile,
    private readonly options: ReadOptions,
  ) {}

  /** Adds a cell, which must be a number, `COPY_NULL`, or text that `copyText` has escaped. */
  add(cell: string): void {
    this.row = this.row === undefined ? cell : this.row + '\t' + cell;
    // A number takes several times more bytes as text than it does in a binary file.
    if (this.row.length > CHUNK_CHARACTERS) checkRowBytes(this.row.length / 4, this.file);
  }

  endRow(): void {
    checkRows(++this.rowCount, this.file, this.options);
    this.rows += (this.row ?? '') + '\n';
    this.row = undefined;
  }

  /** Is true when enough rows are waiting to fill a chunk. */
  get full(): boolean {
    return this.rows.length >= CHUNK_CHARACTERS;
  }

  /** Returns the finished rows as zero or one chunks, for use as `yield* builder.take()`. */
  take(): CopyChunk[] {
    this.options.signal?.throwIfAborted();
    const rows = this.rowCount - this.rowsTaken;
    if (rows === 0) return [];
    const bytes = Buffer.from(this.rows);
    this.rows = '';
    this.rowsTaken = this.rowCount;
    return [{ bytes, rows }];
  }
}
