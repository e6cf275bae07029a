/** The loop that every streaming writer shares: batches of rows in, chunks of bounded size out. */
import { type OutputBuffer, viewOf } from './output-buffer.js';
import type { RowBatch } from './writer.js';

/** The bytes of a batch, with a view for reading numbers. */
export interface Source {
  readonly bytes: Buffer;
  readonly view: DataView;
}

export function sourceOf(bytes: Buffer): Source {
  return { bytes, view: viewOf(bytes) };
}

export type RowEncoder = (source: Source, start: number, end: number, out: OutputBuffer) => void;

/** Less than this waits for the next batch, so that a small result leaves in one piece. */
const SMALLEST_CHUNK = 8 * 1024;
/** Padding can make a row far longer than COPY's, so a batch alone does not bound a chunk. */
const LARGEST_CHUNK = 256 * 1024;

/**
 * Yields `take()` whenever enough has gathered in `out`. The last rows stay there, for the caller
 * to send with the end of its document; after an error too, `out` holds only whole rows.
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

/** Encodes rows from `first` on until the batch ends or a chunk is full; gives the next row. */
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
