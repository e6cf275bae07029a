/** Writes a result as aligned plain text. The rows are saved while the columns are measured. */
import { type Field, storageOf } from '../../model/field.js';
import { OVERFLOW_NOTICE, writeDocument } from '../write/document.js';
import { type RowEncoder, sourceOf } from '../write/encode-rows.js';
import { OutputBuffer } from '../write/output-buffer.js';
import { isFloat, isInteger } from '../write/shape.js';
import { withSpool } from '../write/spool.js';
import { type CellFormat, textRowEncoder } from '../write/text-rows.js';
import { plainCell } from '../write/text-values.js';
import type { OutputFormat, RowBatch } from '../write/writer.js';

/** Limits a column's width. A longer value is written whole, and shifts only its own line. */
const WIDEST_COLUMN = 200;

const [TAB, NEWLINE, SPACE, BAR] = [0x09, 0x0a, 0x20, 0x7c];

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

const ESCAPES: Readonly<Record<string, string>> = { '\t': '\\t', '\n': '\\n', '\r': '\\r' };

/** Escapes control characters, which would break the line or be interpreted by a terminal. */
function visible(text: string): string {
  return text.replace(
    /\p{Control}/gu,
    (control) => ESCAPES[control] ?? `\\x${control.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
}

function cellFormatOf(field: Field): CellFormat {
  const plain = plainCell(field);
  return { null: '', format: (text) => visible(plain(text)), special: '\x7f\x80' };
}

class AlignedTable {
  private readonly widths: number[];
  private readonly rightAligned: readonly boolean[];
  private readonly names: string;
  private readonly formatRow: RowEncoder;
  /** Holds the current row, with a tab after each cell. */
  private readonly line = new OutputBuffer();

  constructor(fields: readonly Field[]) {
    this.widths = fields.map(() => 0);
    this.rightAligned = fields.map(
      (field) => (isInteger(field) || isFloat(field)) && !storageOf(field).array,
    );
    this.names = fields.map(({ name }) => `${visible(name)}\t`).join('');
    this.formatRow = textRowEncoder(fields, { between: '\t', after: '\t' }, cellFormatOf);
    this.line.text(this.names);
    this.takeCells(this.widen);
  }

  measure({ bytes, count, starts, ends }: RowBatch): void {
    const source = sourceOf(bytes);
    for (let row = 0; row < count; row++) {
      this.formatRow(source, starts[row]!, ends[row]!, this.line);
      this.takeCells(this.widen);
    }
  }

  head(): string {
    const out = new OutputBuffer();
    this.line.text(this.names);
    this.putLine(out);
    const rule = this.widths.map((width) => '-'.repeat(width + 2)).join('|');
    return `${out.contents().toString()}|${rule}|\n`;
  }

  readonly encodeRow: RowEncoder = (source, start, end, out) => {
    this.formatRow(source, start, end, this.line);
    this.putLine(out);
  };

  private readonly widen = (column: number, characters: number): void => {
    this.widths[column] = Math.max(this.widths[column]!, Math.min(characters, WIDEST_COLUMN));
  };

  private putLine(out: OutputBuffer): void {
    out.byte(BAR);
    this.takeCells((column, characters, start, end) => {
      const padding = Math.max(0, this.widths[column]! - characters);
      const before = this.rightAligned[column] ? padding : 0;
      out.repeat(SPACE, 1 + before);
      out.copy(this.line.bytes, start, end - start);
      out.repeat(SPACE, 1 + padding - before);
      out.byte(BAR);
    });
    out.byte(NEWLINE);
  }

  /** Calls `visit` for each cell of `line`, and then empties it. */
  private takeCells(
    visit: (column: number, characters: number, start: number, end: number) => void,
  ) {
    const { bytes, length } = this.line;
    for (let column = 0, start = 0; start < length; column++) {
      let characters = 0;
      let end = start;
      // In UTF-8 every byte starts a character, except those of the form 10xxxxxx.
      for (; bytes[end] !== TAB; end++) if ((bytes[end]! & 0xc0) !== 0x80) characters++;
      visit(column, characters, start, end);
      start = end + 1;
    }
    this.line.length = 0;
  }
}
