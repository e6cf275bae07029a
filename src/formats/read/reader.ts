/** What a table reader takes and gives: a file in, fields and rows ready for COPY out. */
import type { Field } from '../../model/field.js';

export interface InputFile {
  /** A regular file, which may be read more than once; streams are spooled first. */
  readonly path: string;
  /** What messages call it. */
  readonly name: string;
}

/** They hold after decompression. A reader throws `too-large` as soon as one is passed. */
export interface ReadLimits {
  readonly maxBytes?: number;
  readonly maxRows?: number;
  readonly maxColumns?: number;
}

export interface ReadOptions extends ReadLimits {
  readonly signal?: AbortSignal;
  /** Turn a scalar NaN into NULL, as import does; an upload keeps every value. */
  readonly nanAsNull?: boolean;
  /** Where a reader may keep a decompressed copy; the system's temporary folder by default. */
  readonly spoolDirectory?: string;
  /** Called now and then with the share of the file that the current pass has read, 0 to 1. */
  readonly onProgress?: (fraction: number) => void;
}

/** Whole rows in COPY's text format and UTF-8, each value in its field's `storageOf` type. */
export interface CopyChunk {
  readonly bytes: Uint8Array;
  readonly rows: number;
}

export interface SourceTable {
  /**
   * Names are distinct and not empty, but may differ only in case. Once `chunks` has ended, a field
   * that the file declared `char` but that held more than ASCII has become `unicodeChar`.
   */
  readonly fields: readonly Field[];
  /** Names of the fields whose type is a mere default, since they hold no value to tell it from. */
  readonly untyped?: readonly string[];
  readonly description?: string;
  /**
   * Sentences for the user on what the reader decided, such as the encoding or separator. More may
   * have been added once `chunks` has ended.
   */
  readonly notes: readonly string[];
  /** The file is a query's result and says that rows were cut off. Known once `chunks` has ended. */
  readonly overflowed?: boolean;
  /** Can be iterated once. A bad row throws `bad-file`, naming file, line or row, column and value. */
  chunks(): AsyncIterable<CopyChunk>;
  /** Releases files; safe to call twice. */
  close(): Promise<void>;
}

export type TableReader = (file: InputFile, options: ReadOptions) => Promise<SourceTable>;
