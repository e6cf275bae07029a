/** Lets a streaming writer see the first rows before it commits to a header. */
import type { RowBatch } from './writer.js';

/** This covers most results whole. Twice as much delayed the first byte to 6% of a large export. */
const LOOK_AHEAD_BYTES = 1024 * 1024;

export interface LookAhead {
  /** Is true if `inspect` has seen every row. */
  readonly complete: boolean;
  /** Yields all rows from the first. If the query failed, it throws after the last good row. */
  readonly batches: AsyncIterable<RowBatch>;
}

/** Buffers the first rows. The caller must then iterate `batches`, or end `source` itself. */
export async function lookAhead(
  source: AsyncIterator<RowBatch>,
  inspect: (batch: RowBatch) => void,
): Promise<LookAhead> {
  const held: RowBatch[] = [];
  let complete = false;
  let failure: { error: unknown } | undefined;
  try {
    for (let size = 0; size < LOOK_AHEAD_BYTES && !complete;) {
      const next = await source.next();
      if (next.done) complete = true;
      else if (next.value.count > 0) {
        inspect(next.value);
        held.push(copyOfBatch(next.value));
        size += held.at(-1)!.bytes.length;
      }
    }
  } catch (error) {
    failure = { error };
  }

  async function* batches(): AsyncGenerator<RowBatch> {
    while (held.length > 0) yield held.shift()!;
    if (failure) throw failure.error;
    if (!complete) yield* { [Symbol.asyncIterator]: () => source };
  }
  return { complete: complete || failure !== undefined, batches: batches() };
}

/** Copies a batch, so that it stays valid after the next one. It must hold at least one row. */
export function copyOfBatch({ bytes, count, starts, ends }: RowBatch): RowBatch {
  const first = starts[0]!;
  const shifted = (offsets: Uint32Array) => offsets.subarray(0, count).map((at) => at - first);
  return {
    bytes: Buffer.from(bytes.subarray(first, ends[count - 1])),
    count,
    starts: shifted(starts),
    ends: shifted(ends),
  };
}
