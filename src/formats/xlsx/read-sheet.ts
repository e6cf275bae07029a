/** Streams the rows of a worksheet as the text of their cells (ECMA-376 part 1, section 18.3). */
import { badFile, quoted } from '../read/errors.js';
import { checkColumns, checkRowBytes } from '../read/limits.js';
import type { InputFile } from '../read/reader.js';
import type { TextReadOptions } from '../read/text/decode.js';
import type { XmlAttributes } from '../votable/read-xml.js';
import type { Archive, PartHandler } from './read-archive.js';
import { serialText } from './read-dates.js';
import { RichText, type Sheet, unescaped, type Workbook } from './read-workbook.js';

export interface Cell {
  readonly text: string;
  /** Is false for a number, date or boolean. */
  readonly isText: boolean;
}

export interface Row {
  /** Rows count from 1, as in the spreadsheet. */
  readonly number: number;
  /** An empty cell is a hole. The last cell is not empty. */
  readonly cells: readonly (Cell | undefined)[];
}

/** Counts the cells that have no value, though they are not empty. Each holds the first's name. */
export type Gaps = Partial<Record<'error' | 'formula', { count: number; readonly first: string }>>;

/** No spreadsheet has more rows than this. */
const MAX_ROW_NUMBER = 2 ** 24;

export class SheetReader {
  readonly gaps: Gaps = {};
  private rows: Row[] = [];
  private number = 0;
  private cells: Cell[] = [];
  private rowLength = 0;
  private column = -1;
  /** Holds the attributes of the open cell. */
  private cell: XmlAttributes | undefined;
  private value: string | undefined;
  private inValue = false;
  private inData = false;
  private hasFormula = false;
  private readonly inline: RichText;

  constructor(
    private readonly workbook: Workbook,
    private readonly file: InputFile,
    private readonly options: TextReadOptions,
  ) {
    this.inline = new RichText(file);
  }

  /** Yields the rows that are not empty, in batches. It may be called only once. */
  async *read(archive: Archive, { part }: Sheet): AsyncGenerator<Row[], void> {
    const handler: PartHandler = {
      open: (tag, attributes) => this.open(tag, attributes),
      text: (text) => this.text(text),
      close: (tag) => this.close(tag),
    };
    for await (const fraction of archive.stream(part, handler)) {
      this.options.onProgress?.(fraction);
      if (this.rows.length > 0) yield this.rows.splice(0);
    }
    if (this.rows.length > 0) yield this.rows;
  }

  private open(tag: string, attributes: XmlAttributes): void {
    if (tag === 'sheetData') this.inData = true;
    else if (this.cell) {
      this.inValue = tag === 'v';
      if (tag === 'v') this.value = '';
      else if (tag === 'f') this.hasFormula = true;
      else this.inline.open(tag);
    } else if (this.inData && tag === 'row') {
      // A row or cell without a reference follows the previous one.
      const number = Number(attributes.r ?? this.number + 1);
      if (!Number.isInteger(number) || number <= this.number || number > MAX_ROW_NUMBER) {
        throw badFile(this.file, `The row after row ${this.number} has a wrong number.`);
      }
      [this.number, this.column, this.cells, this.rowLength] = [number, -1, [], 0];
    } else if (this.inData && tag === 'c') {
      const column = attributes.r === undefined ? this.column + 1 : columnIndex(attributes.r);
      if (column <= this.column) throw this.error('The next cell has a wrong reference.');
      [this.column, this.cell, this.value, this.hasFormula] = [
        column,
        attributes,
        undefined,
        false,
      ];
    }
  }

  private text(text: string): void {
    if (this.inValue) checkRowBytes((this.value += text).length, this.file);
    else if (this.cell) this.inline.text(text);
  }

  private close(tag: string): void {
    this.inValue = false;
    if (tag === 'c' && this.cell) {
      this.add(this.cellOf(this.cell));
      this.cell = undefined;
    } else if (this.cell) this.inline.close(tag);
    else if (tag === 'sheetData') this.inData = false;
    else if (tag === 'row' && this.cells.length > 0) {
      this.rows.push({ number: this.number, cells: this.cells });
      this.cells = [];
    }
  }

  private add(cell: Cell | undefined): void {
    if (cell === undefined || cell.text === '') return;
    checkColumns(this.column + 1, this.file, {});
    checkRowBytes((this.rowLength += cell.text.length), this.file);
    this.cells[this.column] = cell;
  }

  private cellOf({ t: type = 'n', s: style = '0' }: XmlAttributes): Cell | undefined {
    const inline = this.inline.take();
    if (type === 'inlineStr' && this.value === undefined) return { text: inline, isText: true };
    if (type === 'str' || type === 'inlineStr') {
      if (this.value !== undefined) return { text: unescaped(this.value), isText: true };
    }
    const value = this.value?.trim() ?? '';
    if (value === '') return this.hasFormula ? this.gap('formula') : undefined;
    switch (type) {
      case 's': {
        const text = this.workbook.sharedString(Number(value));
        if (text !== undefined) return { text, isText: true };
        throw this.error(`The workbook has no shared string ${quoted(value)}.`);
      }
      case 'b':
        return { text: /^(1|true)$/.test(value) ? 'true' : 'false', isText: false };
      case 'e':
        return this.gap('error');
      case 'd':
        return { text: value, isText: false };
      default:
        return { text: this.numberText(value, Number(style)), isText: false };
    }
  }

  private numberText(value: string, style: number): string {
    const number = Number(value);
    if (!Number.isFinite(number)) throw this.error(`${quoted(value)} is not a number.`);
    const dateStyle = this.workbook.styles[style];
    const date = dateStyle && serialText(number, dateStyle, this.workbook.date1904);
    if (date !== undefined) return date;
    // Some libraries write integers with more digits than a double keeps.
    if (/^-?[1-9]\d*$/.test(value)) return value;
    // A rounded number must not look like an exact integer.
    const text = Math.abs(number) > 2 ** 53 ? number.toExponential() : String(number);
    // The `decimal` option is meant for cells of text, but it applies to the whole sheet.
    return this.options.decimal === ',' ? text.replace('.', ',') : text;
  }

  private gap(kind: keyof Gaps): undefined {
    (this.gaps[kind] ??= { count: 0, first: this.cellName() }).count++;
    return undefined;
  }

  private error(reason: string): Error {
    return badFile(this.file, reason, { place: `cell ${this.cellName()}` });
  }

  private cellName(): string {
    let letters = '';
    for (let rest = this.column + 1; rest > 0; rest = Math.floor((rest - 1) / 26)) {
      letters = String.fromCharCode(65 + ((rest - 1) % 26)) + letters;
    }
    return `${letters}${this.number}`;
  }
}

/** Returns the column of a reference such as `AB12`, counting from 0, or -1 if it has none. */
function columnIndex(reference: string): number {
  const letters = /^[A-Z]{1,3}/.exec(reference.toUpperCase())?.[0] ?? '';
  return [...letters].reduce((index, letter) => index * 26 + letter.charCodeAt(0) - 64, 0) - 1;
}
