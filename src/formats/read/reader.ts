/** Defines the interface of a table reader, which turns a file into fields and rows for COPY. */
import type { Field } from '../../model/field.js';

export interface InputFile {
  /** This is a regular file, which may be read more than once. Save a stream to disk first. */
  readonly path: string;
  /** Error messages call the file by this name. */
  readonly name: string;
  /** Is true for an upload over HTTP. Advice about such a file must not mention import's flags. */
  readonly uploaded?: boolean;
}

/** The limits apply after decompression. A reader throws `too-large` as soon as one is exceeded. */
export interface ReadLimits {
  readonly maxBytes?: number;
  readonly maxRows?: number;
  readonly maxColumns?: number;
}

export interface ReadOptions extends ReadLimits {
  readonly signal?: AbortSignal;
  /** The name or number of the table to read, if the file holds several. See `choose-table.ts`. */
  readonly fromTable?: string;
  /**
   * Converts a NaN cell to NULL. Imports set this and uploads do not. A format that has no other
   * way to write a null float, such as FITS, always converts.
   */
  readonly nanAsNull?: boolean;
  /** Readers keep temporary files here. The default is the system's temporary folder. */
  readonly spoolDirectory?: string;
  /** Receives the fraction of the file that the current pass has read, from 0 to 1. */
  readonly onProgress?: (fraction: number) => void;
}

/**
 * Holds whole rows in COPY's text format, as UTF-8. Each value has its field's `storageOf` type.
 */
export interface CopyChunk {
  readonly bytes: Uint8Array;
  readonly rows: number;
}

/** Holds the number of rows that a header declares. `declared-rows.ts` checks it. */
export interface DeclaredRows {
  readonly count: number;
  /** Names the declaration in a warning, such as "its keyword RowsRetrieved". */
  readonly declaredBy: string;
  /** Files that have the same value here are parts of one table, and share the count. */
  readonly partOf?: string;
  /** The count may include this many blank lines and comments. It is known once `chunks` ends. */
  skipped?: number;
}

export interface SourceTable {
  /**
   * The names are distinct and not empty, but may differ only in case. If a field is declared
   * `char` but holds non-ASCII text, it has become `unicodeChar` by the time `chunks` ends.
   */
  readonly fields: readonly Field[];
  /** Names the fields that got a default type, because they hold no value to infer one from. */
  readonly untyped?: readonly string[];
  readonly description?: string;
  /**
   * Tells the user what the reader decided, such as the encoding or separator. Each note is a
   * sentence. The reader may add more until `chunks` ends.
   */
  readonly notes: readonly string[];
  /** Tells the user that the rows may be incomplete or misread. It is known once `chunks` ends. */
  readonly warnings?: readonly string[];
  readonly declaredRows?: DeclaredRows;
  /** Is true if the file is a query result marked as truncated. It is known once `chunks` ends. */
  readonly overflowed?: boolean;
  /**
   * Reads the rows, and may be called only once. A bad row throws `bad-file`, with a message that
   * names the file, the line or row, the column and the value.
   */
  chunks(): AsyncIterable<CopyChunk>;
  /** Closes the files and removes temporary ones. It is safe to call twice. */
  close(): Promise<void>;
}

export type TableReader = (file: InputFile, options: ReadOptions) => Promise<SourceTable>;
