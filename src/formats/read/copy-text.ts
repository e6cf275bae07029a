/** Values in, chunks of COPY's text format out (PostgreSQL manual, "COPY", "Text Format"). */
import { BadValue, quoted } from './errors.js';
import { checkRowBytes, checkRows } from './limits.js';
import type { CopyChunk, InputFile, ReadOptions } from './reader.js';

export const COPY_NULL = '\\N';

const NEEDS_CARE = /[\\\t\n\r\0]/;
const ESCAPES: Readonly<Record<string, string>> = {
  '\\': '\\\\',
  '\t': '\\t',
  '\n': '\\n',
  '\r': '\\r',
};

/** Text, or an array literal that holds text, as a cell. */
export function copyText(text: string): string {
  if (!NEEDS_CARE.test(text)) return text;
  if (text.includes('\0')) {
    throw new BadValue(`${quoted(text)} holds a NUL character, which PostgreSQL cannot store.`);
  }
  return text.replace(/[\\\t\n\r]/g, (character) => ESCAPES[character]!);
}

/** Text as an element of an array literal. */
export function arrayText(text: string): string {
  return `"${text.replace(/["\\]/g, '\\$&')}"`;
}

/**
 * The literal of an array. `inner` has the lengths of all dimensions but the outermost, innermost
 * first, and their product divides the number of elements.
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

/** The cells of each row of a chunk, still in COPY's spelling. */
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

/** Gathers rows into chunks, and holds them to the limit on rows. */
export class ChunkBuilder {
  /** Of the whole table, so far. */
  rowCount = 0;
  private rowsTaken = 0;
  private rows = '';
  private row: string | undefined;

  constructor(
    private readonly file: InputFile,
    private readonly options: ReadOptions,
  ) {}

  /** `cell` is ready for COPY: a number, `COPY_NULL`, or text that has been through `copyText`. */
  add(cell: string): void {
    this.row = this.row === undefined ? cell : this.row + '\t' + cell;
    // As text, numbers take several times their bytes in the file.
    if (this.row.length > CHUNK_CHARACTERS) checkRowBytes(this.row.length / 4, this.file);
  }

  endRow(): void {
    checkRows(++this.rowCount, this.file, this.options);
    this.rows += (this.row ?? '') + '\n';
    this.row = undefined;
  }

  /** Whether a chunk's worth of rows is waiting. */
  get full(): boolean {
    return this.rows.length >= CHUNK_CHARACTERS;
  }

  /** The ended rows as one chunk, or no chunk if there are none: `yield* builder.take()`. */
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
