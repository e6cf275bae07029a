/** Makes the second pass over a text table, and converts its rows to chunks for COPY. */
import { OutputBuffer } from '../../write/output-buffer.js';
import { COPY_NULL } from '../copy-text.js';
import { locate } from '../errors.js';
import type { CopyChunk, ReadOptions } from '../reader.js';
import { QUOTED } from './records.js';
import { type Body, Rows } from './rows.js';

export interface ColumnReader {
  readonly name: string;
  /** The column's index in a row of the file. */
  readonly cell: number;
  /** Whether `""` is an empty string rather than NULL. */
  readonly emptyString?: boolean;
  readonly isNull?: (rows: Rows, cell: number) => boolean;
  /** Whether the cell's bytes can go to COPY unchanged. */
  readonly isPlain: (rows: Rows, cell: number) => boolean;
  /** Converts a cell that is not plain to COPY's text format. */
  readonly read: (text: string) => string;
}

const [TAB, LF] = [9, 10];
const NULL = Buffer.from(COPY_NULL);

export async function* copyRows(
  body: Body,
  columns: readonly ColumnReader[],
  options: ReadOptions,
): AsyncGenerator<CopyChunk> {
  const output = new OutputBuffer();
  for await (const rows of new Rows(body, options).blocks()) {
    const before = rows.rowCount;
    while (rows.nextRow()) {
      for (const column of columns) {
        writeCell(output, rows, column, body);
        output.byte(TAB);
      }
      output.bytes[output.length - 1] = LF;
    }
    if (rows.rowCount > before) yield { bytes: output.take(), rows: rows.rowCount - before };
  }
}

function writeCell(output: OutputBuffer, rows: Rows, column: ColumnReader, body: Body): void {
  const { cell } = column;
  const start = rows.starts[cell]!;
  const end = rows.ends[cell]!;
  if (start === end) {
    if (!(column.emptyString && rows.flags[cell]! & QUOTED)) output.copy(NULL, 0, NULL.length);
  } else if (column.isNull?.(rows, cell)) {
    output.copy(NULL, 0, NULL.length);
  } else if (column.isPlain(rows, cell)) {
    output.copy(rows.bytes, start, end - start);
  } else {
    try {
      output.text(column.read(rows.text(cell)));
    } catch (error) {
      throw locate(error, body.file, `line ${rows.line}`, column.name);
    }
  }
}
