/** Lets a streaming writer see the first rows before it commits to a header. */
import type { RowBatch } from './writer.js';

/** The whole of most results. Twice this put the first byte at 6% of a million rows' export. */
const LOOK_AHEAD_BYTES = 1024 * 1024;

export interface LookAhead {
  /** Whether `inspect` has seen every row that will come. */
  readonly complete: boolean;
  /** All the rows, from the first. It throws where the query failed, even if that was earlier. */
  readonly batches: AsyncIterable<RowBatch>;
}

/** The caller must go on to iterate `batches`, or else end `source` itself. */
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

/** A batch that outlives the next one. It must hold at least one row. */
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
