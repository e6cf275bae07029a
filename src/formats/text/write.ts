/** Writes a result as aligned plain text. The rows are saved while the columns are measured. */
import { type Field, storageOf } from '../../model/field.js';
import { OVERFLOW_NOTICE, writeDocument } from '../write/document.js';
import { type RowEncoder, sourceOf } from '../write/encode-rows.js';
import { OutputBuffer } from '../write/output-buffer.js';
import { type CellVisitor, RowCells } from '../write/row-cells.js';
import { isFloat, isInteger } from '../write/shape.js';
import { withSpool } from '../write/spool.js';
import type { OutputFormat, RowBatch } from '../write/writer.js';

/** Limits a column's width. A longer value is written whole, and shifts only its own line. */
const WIDEST_COLUMN = 200;

const [NEWLINE, SPACE, BAR] = [0x0a, 0x20, 0x7c];

export const ALIGNED_TEXT: OutputFormat = {
  mediaType: 'text/plain;charset=utf-8',
  extension: 'txt',
  copyFormat: 'text',
  write(result) {
    const table = new AlignedTable(result.fields);
    return withSpool(
      result,
      (batch) => table.measure(batch),
      (rows) =>
        writeDocument(rows.batches(), {
          head: table.head(),
          encodeRow: table.encodeRow,
          tail: () => (result.overflowed() ? `# ${OVERFLOW_NOTICE}\n` : ''),
        }),
    );
  },
};

class AlignedTable {
  private readonly widths: number[];
  private readonly rightAligned: readonly boolean[];
  private readonly cells: RowCells;

  constructor(fields: readonly Field[]) {
    this.widths = fields.map(() => 0);
    this.rightAligned = fields.map(
      (field) => (isInteger(field) || isFloat(field)) && !storageOf(field).array,
    );
    this.cells = new RowCells(fields);
    this.cells.visitNames(this.widen);
  }

  measure({ bytes, count, starts, ends }: RowBatch): void {
    const source = sourceOf(bytes);
    for (let row = 0; row < count; row++) {
      this.cells.visitRow(source, starts[row]!, ends[row]!, this.widen);
    }
  }

  head(): string {
    const out = new OutputBuffer();
    this.cells.visitNames(this.cellWriter(out));
    const rule = this.widths.map((width) => '-'.repeat(width + 2)).join('|');
    return `|${out.contents().toString()}\n|${rule}|\n`;
  }

  readonly encodeRow: RowEncoder = (source, start, end, out) => {
    out.byte(BAR);
    this.cells.visitRow(source, start, end, this.cellWriter(out));
    out.byte(NEWLINE);
  };

  private readonly widen = (column: number, characters: number): void => {
    this.widths[column] = Math.max(this.widths[column]!, Math.min(characters, WIDEST_COLUMN));
  };

  private cellWriter(out: OutputBuffer): CellVisitor {
    return (column, characters, start, end) => {
      const padding = Math.max(0, this.widths[column]! - characters);
      const before = this.rightAligned[column] ? padding : 0;
      out.repeat(SPACE, 1 + before);
      out.copy(this.cells.bytes, start, end - start);
      out.repeat(SPACE, 1 + padding - before);
      out.byte(BAR);
    };
  }
}
