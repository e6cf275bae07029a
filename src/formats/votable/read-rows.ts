/** What the readers of TABLEDATA and of the binary serializations share. */
import type { Columns } from '../read/column.js';
import { ChunkBuilder } from '../read/copy-text.js';
import { badFile, locate } from '../read/errors.js';
import { type CellReader, cellReader } from './read-cells.js';
import type { DeclaredField } from './read-metadata.js';
import type { XmlHandler } from './read-xml.js';

/** Handles what lies within the element that names the serialization. */
export interface Serialization extends Omit<XmlHandler, 'comment'> {
  /** Called once the whole document has been read, and has reported no error of its own. */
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

  /** An error in the row that is being read. */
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
