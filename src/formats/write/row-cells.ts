/** Formats a row's cells as plain text and counts their characters, for formats that align them. */
import type { Field } from '../../model/field.js';
import type { RowEncoder, Source } from './encode-rows.js';
import { OutputBuffer } from './output-buffer.js';
import { type CellFormat, textRowEncoder } from './text-rows.js';
import { plainCell } from './text-values.js';

const TAB = 0x09;
const ESCAPES: Readonly<Record<string, string>> = { '\t': '\\t', '\n': '\\n', '\r': '\\r' };

/** Escapes control characters, which would break the line or be interpreted by a terminal. */
export function visible(text: string): string {
  return text.replace(
    /\p{Control}/gu,
    (control) => ESCAPES[control] ?? `\\x${control.charCodeAt(0).toString(16).padStart(2, '0')}`,
  );
}

function cellFormatOf(field: Field): CellFormat {
  const plain = plainCell(field);
  return { null: '', format: (text) => visible(plain(text)), special: '\x7f\x80' };
}

/** Receives one cell, which lies between `start` and `end` in `RowCells.bytes`. NULL is empty. */
export type CellVisitor = (column: number, characters: number, start: number, end: number) => void;

export class RowCells {
  private readonly formatRow: RowEncoder;
  /** Holds the current row, with a tab after each cell. */
  private readonly line = new OutputBuffer();

  constructor(private readonly fields: readonly Field[]) {
    this.formatRow = textRowEncoder(fields, { between: '\t', after: '\t' }, cellFormatOf);
  }

  get bytes(): Buffer {
    return this.line.bytes;
  }

  visitNames(visit: CellVisitor): void {
    this.line.text(this.fields.map(({ name }) => `${visible(name)}\t`).join(''));
    this.visitLine(visit);
  }

  visitRow(source: Source, start: number, end: number, visit: CellVisitor): void {
    this.formatRow(source, start, end, this.line);
    this.visitLine(visit);
  }

  private visitLine(visit: CellVisitor): void {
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
