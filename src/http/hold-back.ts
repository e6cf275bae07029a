/**
 * Holds back the start of a response body, so that a failure can still get an error status and a
 * small body can get a length.
 */

/** A body up to this size is always held, for as long as it takes to produce. */
export const SMALL_BODY_BYTES = 32 * 1024;
/**
 * A query's result is held up to this size. Each further megabyte would delay the first byte of a
 * million-row export by about 1% of its whole time.
 */
export const HELD_RESULT_BYTES = 2_000_000;
/** A body that is no longer small is held for at most this long. */
const HOLD_MS = 1000;
/** All responses of this process together may hold this much beyond their small bodies. */
const SHARED_BYTES = 24_000_000;

let sharedBytesInUse = 0;

export class HoldBack {
  bytes = 0;
  #chunks: Uint8Array[] = [];
  #sharedBytes = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly maxBytes: number,
    private readonly onTimeout: () => void,
  ) {}

  /** Adds a chunk. Returns false if the caller must now send what is held. */
  add(chunk: Uint8Array): boolean {
    this.#chunks.push(chunk);
    this.bytes += chunk.length;
    if (this.bytes >= this.maxBytes) return false;
    if (this.bytes < SMALL_BODY_BYTES) return true;
    this.#sharedBytes += chunk.length;
    sharedBytesInUse += chunk.length;
    this.#timer ??= setTimeout(this.onTimeout, HOLD_MS);
    return sharedBytesInUse <= SHARED_BYTES;
  }

  /** Returns the chunks. They count against the shared limit until `release` is called. */
  take(): Uint8Array[] {
    clearTimeout(this.#timer);
    return this.#chunks.splice(0);
  }

  /** Drops any chunks that were not taken, and frees their share of the limit. */
  readonly release = (): void => {
    this.take();
    sharedBytesInUse -= this.#sharedBytes;
    this.#sharedBytes = 0;
  };
}
