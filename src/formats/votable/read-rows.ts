/** Holds the cell readers and the output that the TABLEDATA and binary row decoders share. */
import type { Columns } from '../read/column.js';
import { ChunkBuilder } from '../read/copy-text.js';
import { badFile, locate } from '../read/errors.js';
import { type CellReader, cellReader } from './read-cells.js';
import type { DeclaredField } from './read-metadata.js';
import type { XmlHandler } from './read-xml.js';

/** Handles the content of a TABLEDATA, BINARY or BINARY2 element. */
export interface Serialization extends Omit<XmlHandler, 'comment'> {
  /** Is called after the whole document has been read, unless it reported a failed query. */
  end(): void;
}

export class Rows {
  readonly builder: ChunkBuilder;
  readonly readers: readonly CellReader[];

  constructor(
    readonly declared: readonly DeclaredField[],
    readonly columns: Columns,
  ) {
    const { file, options, list } = columns;
    this.builder = new ChunkBuilder(file, options);
    this.readers = declared.map((field, index) => cellReader(field, list[index]!, file));
  }

  /** Returns an error that names the current row. */
  error(reason: string, hint?: string): Error {
    return badFile(this.columns.file, reason, { place: this.place(), hint });
  }

  locate(error: unknown, column: number): unknown {
    return locate(error, this.columns.file, this.place(), this.columns.fields[column]!.name);
  }

  private place(): string {
    return `row ${this.builder.rowCount + 1}`;
  }
}
