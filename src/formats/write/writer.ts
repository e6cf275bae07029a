/** Defines the interface of a result format, which turns rows from COPY into the format's bytes. */
import type { Field } from '../../model/field.js';

/**
 * Holds whole rows of `COPY ... TO STDOUT`. Row `i` runs from `starts[i]` up to `ends[i]`. A text
 * row includes its newline. A binary row starts with its column count, and COPY's header and
 * trailer are left out. A batch is valid only until the next one is requested.
 */
export interface RowBatch {
  readonly bytes: Buffer;
  readonly count: number;
  readonly starts: Uint32Array;
  readonly ends: Uint32Array;
}

export interface Info {
  readonly name: string;
  readonly value: string;
  /** Explains the item to a person who reads the document. */
  readonly description?: string;
}

/** Says where a result comes from. A VOTable has `query` at its root, and the rest in its RESOURCE. */
export interface DataOrigin {
  readonly query: readonly Info[];
  readonly datasets: readonly Info[];
}

/** Tells a client how to call a service, such as the one that lists a row's links. */
export interface ServiceDescriptor {
  readonly name: string;
  readonly description: string;
  readonly standardId: string;
  readonly accessUrl: string;
  readonly inputs: readonly ServiceInput[];
}

export interface ServiceInput extends Field {
  /** The position of the result column that supplies the value. */
  readonly column?: number;
  readonly options?: readonly string[];
}

export interface Result {
  /** Names are distinct, and each column arrives in its field's `storageOf` type. */
  readonly fields: readonly Field[];
  /**
   * Yields rows in the `copyFormat`, with times in UTC and ISO style. Throws if the query fails.
   */
  readonly batches: AsyncIterable<RowBatch>;
  /** Returns whether MAXREC cut rows off. This is known once `batches` has ended. */
  overflowed(): boolean;
  /** Holds provenance, such as the query, for formats that have a place for it. */
  readonly infos: readonly Info[];
  readonly origin?: DataOrigin;
  /** Only a VOTable has a place for these. */
  readonly services?: readonly ServiceDescriptor[];
  /** A format that must see every row before it writes its header saves the rows here. */
  readonly spoolDirectory: string;
  /** A format that spools more than this throws `too-large`. */
  readonly maxSpoolBytes: number;
  /** Receives an error that was written into the document instead of being thrown. */
  onError?(error: unknown): void;
  /** If true, a document stops right after its report of an error, without its closing tags. */
  readonly leaveOpenOnError?: boolean;
}

export interface OutputFormat {
  /** This is the Content-Type of the response. */
  readonly mediaType: string;
  /** This is the extension of a result's file name, without the dot. */
  readonly extension: string;
  readonly copyFormat: 'text' | 'binary';
  /**
   * Writes the result. The consumer owns each chunk once it is yielded. If `batches` throws, a
   * format that can report errors ends its document with the message; any other format rethrows.
   */
  write(result: Result): AsyncIterable<Uint8Array>;
}
