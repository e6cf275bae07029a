/**
 * Passes a running query's rows to a format writer. It counts them, stops at MAXREC, and converts
 * database errors to ours.
 */
import { toTapwellError } from '../db/errors.js';
import type { RowBatch } from '../formats/write/writer.js';
import { giveWay } from './batching.js';

type Source = AsyncIterator<RowBatch, void>;

export class Rows implements AsyncIterable<RowBatch> {
  count = 0;
  overflowed: boolean;
  readonly #source: Source;
  readonly #first: IteratorResult<RowBatch, void>;
  readonly #maxrec: number;

  /** Waits for the first batch, so that an early error comes before any output. */
  static async start(source: Source, maxrec: number): Promise<Rows> {
    return new Rows(source, await source.next(), maxrec);
  }

  private constructor(source: Source, first: IteratorResult<RowBatch, void>, maxrec: number) {
    this.#source = source;
    this.#first = first;
    this.#maxrec = maxrec;
    // DALI 1.1, section 3.4.4: MAXREC=0 returns only metadata and an overflow indicator.
    this.overflowed = maxrec === 0;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<RowBatch, void> {
    try {
      for (let next = this.#first; !next.done; next = await this.#source.next()) {
        if (next !== this.#first) await giveWay();
        const batch = next.value;
        const count = Math.min(batch.count, this.#maxrec - this.count);
        this.overflowed ||= count < batch.count;
        this.count += count;
        if (count > 0) yield count === batch.count ? batch : { ...batch, count };
      }
    } catch (error) {
      throw toTapwellError(error);
    }
  }
}
