/** Decodes the TR and TD elements of TABLEDATA into COPY rows (VOTable 1.5, section 5.1). */
import { byteLength } from '../read/elements.js';
import { BadValue, quoted } from '../read/errors.js';
import { checkRowBytes } from '../read/limits.js';
import { Base64Decoder } from './read-base64.js';
import type { Rows, Serialization } from './read-rows.js';
import type { XmlAttributes } from './read-xml.js';

const ROW_START = /[ \t\r\n]*<TR>/y;
// eslint-disable-next-line no-control-regex
const PLAIN_CELL = /[ \t\r\n]*<TD(?:>([^<&\0-\x08\x0b-\x1f]*)<\/TD>| ?\/>)/y;
const ROW_END = /[ \t\r\n]*<\/TR>/y;

export class Tabledata implements Serialization {
  private state: 'TABLEDATA' | 'TR' | 'TD' = 'TABLEDATA';
  private column = 0;
  private content = '';
  private encoding: string | undefined;
  private rowLength = 0;
  private readonly skimmed: string[] = [];

  constructor(private readonly rows: Rows) {}

  /**
   * Reads rows without the XML parser if they have no attribute, reference, comment or CDATA, which
   * is nearly always. 10,000 rows of three numbers took 20 ms, against 34 ms with the parser.
   */
  skim(xml: string, start: number): number {
    if (this.state !== 'TABLEDATA') return start;
    const { skimmed } = this;
    const count = this.rows.readers.length;
    for (let at = start; ; at = ROW_END.lastIndex) {
      ROW_START.lastIndex = at;
      if (!ROW_START.test(xml)) return at;
      PLAIN_CELL.lastIndex = ROW_START.lastIndex;
      for (let column = 0; column < count; column++) {
        const match = PLAIN_CELL.exec(xml);
        if (match === null) return at;
        skimmed[column] = match[1] ?? '';
      }
      ROW_END.lastIndex = PLAIN_CELL.lastIndex;
      if (!ROW_END.test(xml)) return at;
      for (const text of skimmed) this.addCell(text, undefined);
      this.endRow();
    }
  }

  open(name: string, attributes: XmlAttributes): void {
    if (name === 'TR' && this.state === 'TABLEDATA') {
      this.rowLength = 0;
    } else if (name === 'TD' && this.state === 'TR') {
      if (this.column === this.rows.readers.length) throw this.miscount('more');
      this.content = '';
      this.encoding = attributes.encoding;
    } else {
      throw this.rows.error(`The element ${quoted(name)} cannot stand in a ${this.state}.`);
    }
    this.state = name;
  }

  text(text: string): void {
    if (this.state === 'TD') {
      this.content += text;
      checkRowBytes((this.rowLength += text.length), this.rows.columns.file);
    } else if (text.trim() !== '') {
      throw this.rows.error(`The text ${quoted(text.trim())} stands outside any TD.`);
    }
  }

  close(name: string): void {
    if (name === 'TD') this.addCell(this.content, this.encoding);
    else this.endRow();
    this.state = name === 'TD' ? 'TR' : 'TABLEDATA';
  }

  end(): void {}

  private addCell(text: string, encoding: string | undefined): void {
    const { builder, readers } = this.rows;
    try {
      const plain = !encoding || encoding === 'none' || text === '';
      builder.add(plain ? readers[this.column]!.fromText(text) : this.decode(text, encoding));
    } catch (error) {
      throw this.rows.locate(error, this.column);
    }
    this.column++;
  }

  /**
   * Decodes a cell that is stored as in BINARY, without a count ("Encoding Individual Table
   * Cells").
   */
  private decode(text: string, encoding: string): string {
    if (encoding !== 'base64') throw new BadValue(`The encoding ${quoted(encoding)} is not read.`);
    const decoder = new Base64Decoder();
    const bytes = Buffer.concat([decoder.write(text), decoder.end()]);
    const { datatype, arraysize } = this.rows.declared[this.column]!;
    const count = bytes.length / byteLength(datatype, 1);
    if (!Number.isInteger(count) || (arraysize === undefined && count !== 1)) {
      throw new BadValue(`${bytes.length} bytes do not make a cell of ${datatype}.`);
    }
    return this.rows.readers[this.column]!.fromBytes(bytes, 0, count);
  }

  private endRow(): void {
    if (this.column < this.rows.readers.length) throw this.miscount(`only ${this.column}`);
    this.rows.builder.endRow();
    this.column = 0;
  }

  private miscount(found: string): Error {
    const { length } = this.rows.readers;
    return this.rows.error(`The table has ${length} columns, but the row has ${found} cells.`);
  }
}
