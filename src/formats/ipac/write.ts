/** Writes a result as an IPAC table. The rows are saved while the columns are measured. */
import { type Field, storageOf } from '../../model/field.js';
import { distinctNames } from '../read/names.js';
import { OVERFLOW_NOTICE, writeDocument } from '../write/document.js';
import { type RowEncoder, sourceOf } from '../write/encode-rows.js';
import { RowCells, visible } from '../write/row-cells.js';
import { checkSpoolSize, withSpool } from '../write/spool.js';
import type { OutputFormat, RowBatch } from '../write/writer.js';

export const IPAC: OutputFormat = {
  mediaType: 'text/x-ipac-table;charset=utf-8',
  extension: 'tbl',
  copyFormat: 'text',
  write(result) {
    const table = new IpacTable(result.fields);
    return withSpool(
      result,
      (batch) => table.measure(batch),
      (rows) => {
        const head = table.head(rows.count, result.overflowed());
        // One long value widens every row.
        checkSpoolSize(rows.count * table.rowWidth, result);
        return writeDocument(rows.batches(), { head, encodeRow: table.encodeRow });
      },
    );
  },
};

const [NEWLINE, SPACE, SMALL_N] = [0x0a, 0x20, 0x6e];

/** IPAC has no type for booleans or arrays, and STILTS drops the fraction of a `date`. */
const TYPES: Readonly<Record<string, string>> = {
  int2: 'int',
  int4: 'int',
  int8: 'long',
  float4: 'float',
  float8: 'double',
};

function typeOf(field: Field): string {
  const { type, array } = storageOf(field);
  return (array ? undefined : TYPES[type]) ?? 'char';
}

/** A header line is ASCII and has bars only between its cells, so that every reader aligns it. */
function headerText(text = ''): string {
  return text.replace(/[^ -{}~]/gu, '_');
}

class IpacTable {
  private readonly widths: number[];
  /** A column's null value gains underscores until it differs from every string in the column. */
  private readonly nulls: string[];
  private readonly cells: RowCells;
  private extraBytes = 0;

  constructor(private readonly fields: readonly Field[]) {
    this.widths = fields.map(() => 0);
    this.nulls = fields.map(() => 'null');
    this.cells = new RowCells(fields);
  }

  get rowWidth(): number {
    return this.widths.reduce((sum, width) => sum + width + 2, 2);
  }

  measure({ bytes, count, starts, ends }: RowBatch): void {
    const source = sourceOf(bytes);
    for (let row = 0; row < count; row++) {
      this.extraBytes = 0;
      this.cells.visitRow(source, starts[row]!, ends[row]!, this.measureCell);
    }
  }

  /** Returns the header, and widens the columns to fit it. */
  head(rows: number, overflowed: boolean): string {
    const { fields, widths } = this;
    const lines = [
      namesOf(fields),
      fields.map(typeOf),
      fields.map(({ unit }) => headerText(unit)),
      this.nulls,
    ];
    for (const cells of lines) {
      for (const [at, { length }] of cells.entries()) widths[at] = Math.max(widths[at]!, length);
    }
    const comments = fields.flatMap(({ description }, at) =>
      description
        ? [`\\ ${lines[0]![at]}`, `\\ ___ ${visible(description.replace(/\s+/g, ' '))}`]
        : [],
    );
    return [
      '\\fixlen = T',
      `\\RowsRetrieved = ${rows}`,
      ...(overflowed ? ["\\QUERY_STATUS = 'OVERFLOW'", `\\ ${OVERFLOW_NOTICE}`] : []),
      ...comments,
      ...lines.map(
        (cells) => `|${cells.map((cell, at) => ` ${cell.padEnd(widths[at]!)}|`).join('')}`,
      ),
      '',
    ].join('\n');
  }

  readonly encodeRow: RowEncoder = (source, rowStart, rowEnd, out) => {
    this.cells.visitRow(source, rowStart, rowEnd, (column, characters, start, end) => {
      const width = this.widths[column]!;
      out.repeat(SPACE, 2);
      // An empty string is written as NULL, because readers skip a line that is all blanks.
      if (start === end) return out.text(this.nulls[column]!.padEnd(width));
      out.copy(this.cells.bytes, start, end - start);
      out.repeat(SPACE, width - characters);
    });
    out.byte(SPACE);
    out.byte(NEWLINE);
  };

  /**
   * astropy counts a line's characters, but STILTS counts its bytes, and so sees a value further
   * right after non-ASCII text. Values are aligned left, with enough room for both to find them.
   */
  private readonly measureCell = (
    column: number,
    characters: number,
    start: number,
    end: number,
  ) => {
    this.extraBytes += end - start - characters;
    const length = (start === end ? this.nulls[column]!.length : characters) + this.extraBytes;
    if (length > this.widths[column]!) this.widths[column] = length;
    const { bytes } = this.cells;
    if (start === end || (bytes[start] !== SMALL_N && bytes[start] !== SPACE)) return;
    const text = bytes.toString('latin1', start, end).trim();
    if (/^null_*$/.test(text) && text.length >= this.nulls[column]!.length) {
      this.nulls[column] = `${text}_`;
    }
  };
}

/** Readers strip blanks and dashes from a name's ends, so `DE-` is written as `DE_`. */
function namesOf(fields: readonly Field[]): string[] {
  const names = fields.map(({ name }) => headerText(name).replace(/^[ -]|[ -]$/g, '_'));
  return distinctNames(names, []);
}
