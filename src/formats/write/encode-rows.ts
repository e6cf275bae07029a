/** Encodes batches of rows into chunks of bounded size. Every streaming writer uses this loop. */
import { type OutputBuffer, viewOf } from './output-buffer.js';
import type { RowBatch } from './writer.js';

/** Holds the bytes of a batch, with a view for reading numbers. */
export interface Source {
  readonly bytes: Buffer;
  readonly view: DataView;
}

export function sourceOf(bytes: Buffer): Source {
  return { bytes, view: viewOf(bytes) };
}

export type RowEncoder = (source: Source, start: number, end: number, out: OutputBuffer) => void;

/** A smaller chunk waits for the next batch, so that a small result is sent in one piece. */
const SMALLEST_CHUNK = 8 * 1024;
/** Padding can make a row far longer than COPY's, so a batch alone does not bound a chunk. */
const LARGEST_CHUNK = 256 * 1024;

/**
 * Yields `take()` whenever `out` holds enough. The last rows stay in `out`, for the caller to send
 * with the end of its document. Even after an error, `out` holds only whole rows.
 */
export async function* encodeRows(
  batches: AsyncIterable<RowBatch>,
  encodeRow: RowEncoder,
  out: OutputBuffer,
  take = () => out.take(),
): AsyncGenerator<Buffer> {
  for await (const batch of batches) {
    for (let row = 0; row < batch.count;) {
      row = fill(batch, row, encodeRow, out);
      if (out.length >= SMALLEST_CHUNK) yield take();
    }
  }
}

/** Encodes rows from `first` until the batch ends or a chunk is full. Returns the next row. */
function fill(batch: RowBatch, first: number, encodeRow: RowEncoder, out: OutputBuffer): number {
  const { starts, ends, count } = batch;
  const source = sourceOf(batch.bytes);
  let row = first;
  let whole = out.length;
  try {
    do {
      encodeRow(source, starts[row]!, ends[row]!, out);
      whole = out.length;
    } while (++row < count && whole < LARGEST_CHUNK);
  } catch (error) {
    out.length = whole;
    throw error;
  }
  return row;
}
