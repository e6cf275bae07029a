/**
 * Follows the XML events of a VOTable, picks the table to read, and passes its rows to a decoder.
 */
import { otherTablesNote, type TableEntry } from '../read/choose-table.js';
import { Columns } from '../read/column.js';
import { badFile } from '../read/errors.js';
import type { InputFile } from '../read/reader.js';
import { Binary, dependsOnDialect, type Dialect, STANDARD, STREAM_TEXT } from './read-binary.js';
import { fieldOf } from './read-cells.js';
import { Metadata, type TableElement } from './read-metadata.js';
import { Rows, type Serialization } from './read-rows.js';
import { Tabledata } from './read-tabledata.js';
import type { XmlOptions } from './read-text.js';
import { type XmlAttributes, type XmlHandler, XmlReader } from './read-xml.js';

export interface PassOptions {
  /** If this is unset, binary rows that depend on the dialect are left unread. */
  readonly dialect?: Dialect;
  /** Allows a table in a RESOURCE of type `meta` to be read. */
  readonly acceptAuxiliary: boolean;
  /** Reads only the table with this number. No table has the number 0, so that only lists them. */
  readonly tableNumber?: number;
}

const SERIALIZATIONS = new Set(['TABLEDATA', 'BINARY', 'BINARY2', 'FITS']);

/** By default, reads the first table that has data or, if none has, the first that has fields. */
export class VotableDocument implements XmlHandler {
  readonly notes: string[] = [];
  readonly metadata: Metadata;
  /** This is set once the table is chosen. */
  rows: Rows | undefined;
  description: string | undefined;
  /** Is true if the chosen table's rows cannot be read until a dialect is given. */
  needsDialect = false;
  writtenByAstropy = false;

  private readonly xml: XmlReader;
  private firstTable: TableElement | undefined;
  private chosen: TableEntry | undefined;
  private serialization: Serialization | undefined;
  /** Counts the open elements from TABLEDATA or BINARY inwards. It is 0 outside the rows. */
  private dataDepth = 0;

  constructor(
    private readonly file: InputFile,
    private readonly options: XmlOptions,
    readonly passOptions: PassOptions,
  ) {
    this.metadata = new Metadata(file, options.verbatim);
    this.xml = new XmlReader(file, this);
  }

  get hasTable(): boolean {
    return this.rows !== undefined;
  }

  write(piece: string): void {
    this.xml.write(piece);
  }

  /** Ends the document. `rows` stays unset if it has no suitable table. */
  end(): void {
    this.xml.end();
    this.serialization?.end();
    if (!this.rows && this.firstTable) this.choose(this.firstTable);
    if (!this.chosen) return;
    this.notes.push(...otherTablesNote(this.metadata.entries, this.chosen));
  }

  open(name: string, attributes: XmlAttributes): void {
    if (this.dataDepth > 0) {
      if (name === 'STREAM' && attributes.href !== undefined) throw this.notInline();
      this.dataDepth++;
      this.serialization!.open(name, attributes);
      return;
    }
    this.metadata.open(name, attributes);
    const table = this.candidate();
    if (table && SERIALIZATIONS.has(name)) this.beginRows(table, name);
    else if (table && (name === 'TR' || name === 'STREAM' || name === 'CSV')) {
      throw this.xml.error(`${name} stands outside any TABLEDATA, BINARY or BINARY2.`);
    }
  }

  close(name: string): void {
    if (this.dataDepth > 0 && --this.dataDepth > 0) return this.serialization!.close(name);
    const table = this.candidate();
    if (name === 'TABLE' && table?.fields.length) this.firstTable ??= table;
    this.metadata.close();
  }

  text(text: string): void {
    (this.dataDepth > 0 ? this.serialization! : this.metadata).text(text);
  }

  comment(text: string): void {
    this.writtenByAstropy ||= text.includes('astropy.io.votable');
  }

  skim(xml: string, at: number): number {
    if (this.dataDepth > 0) return this.serialization!.skim(xml, at);
    if (this.metadata.current !== 'STREAM') return at;
    // This is the data of a table that is not read. The XML parser would hold it all in memory.
    STREAM_TEXT.lastIndex = at;
    return at + STREAM_TEXT.exec(xml)![0].length;
  }

  /** Returns the open table if it can still be chosen. */
  private candidate(): TableElement | undefined {
    const { table } = this.metadata;
    if (this.rows || !table) return undefined;
    const { tableNumber, acceptAuxiliary } = this.passOptions;
    if (tableNumber !== undefined) return table.entry.number === tableNumber ? table : undefined;
    return table.auxiliary && !acceptAuxiliary ? undefined : table;
  }

  private beginRows(table: TableElement, name: string): void {
    if (name === 'FITS') {
      const hint = 'Use the FITS file itself, or write the VOTable as TABLEDATA or BINARY2.';
      throw this.xml.error('A VOTable whose data are a FITS file is not read.', hint);
    }
    const rows = this.choose(table, name);
    const { dialect } = this.passOptions;
    this.needsDialect = name !== 'TABLEDATA' && !dialect && rows.declared.some(dependsOnDialect);
    if (this.needsDialect) return;
    this.serialization =
      name === 'TABLEDATA'
        ? new Tabledata(rows)
        : new Binary(rows, name === 'BINARY2', dialect ?? STANDARD);
    this.dataDepth = 1;
  }

  private choose(table: TableElement, serialization?: string): Rows {
    const declared = this.metadata.fieldsOf(table);
    // BINARY has no null flags, so NaN is how it writes a null float (VOTable 1.5, section 5.5).
    const onlyNaN =
      serialization === 'BINARY' ||
      (serialization === 'TABLEDATA' && this.metadata.lacksNullFloats);
    const options = onlyNaN ? { ...this.options, nanAsNull: true } : this.options;
    const columns = new Columns(declared.map(fieldOf), this.file, options, this.notes);
    this.description = table.description;
    this.chosen = table.entry;
    return (this.rows = new Rows(declared, columns));
  }

  private notInline(): Error {
    return badFile(this.file, 'The STREAM names a file or URL, and such is never opened.', {
      hint: 'Write the VOTable with its data inline.',
    });
  }
}
