/** What a result format takes and gives: rows as COPY sends them in, the format's bytes out. */
import type { Field } from '../../model/field.js';

/**
 * Whole rows of `COPY ... TO STDOUT`; row `i` is `bytes[starts[i]]` up to `bytes[ends[i]]`.
 * A text row includes its newline. A binary row starts with its column count; COPY's header and
 * trailer are left out. A batch is valid only until the next one is asked for.
 */
export interface RowBatch {
  readonly bytes: Buffer;
  readonly count: number;
  readonly starts: Uint32Array;
  readonly ends: Uint32Array;
}

export interface Result {
  /** Names are distinct, and each column arrives in its field's `storageOf` type. */
  readonly fields: readonly Field[];
  /** In the format's `copyFormat`, with time in UTC and ISO style. Throws if the query fails. */
  readonly batches: AsyncIterable<RowBatch>;
  /** Whether MAXREC cut rows off; known once `batches` has ended. */
  overflowed(): boolean;
  /** Provenance, such as the query, for formats that have a place for it. */
  readonly infos: readonly { readonly name: string; readonly value: string }[];
  /** Where a format that must see every row before its header keeps them meanwhile. */
  readonly spoolDirectory: string;
  /** A format that spools more than this throws `too-large`. */
  readonly maxSpoolBytes: number;
  /** Told of an error that went into the document: one from `batches`, or a value that did not fit. */
  onError?(error: unknown): void;
}

export interface OutputFormat {
  /** The Content-Type of the response. */
  readonly mediaType: string;
  /** Of a result's file name, without the dot. */
  readonly extension: string;
  readonly copyFormat: 'text' | 'binary';
  /**
   * Each chunk belongs to the consumer once yielded. When `batches` throws, a format that can say
   * so ends its document with the error's message and returns; any other lets the error through.
   */
  write(result: Result): AsyncIterable<Uint8Array>;
}
