/**
 * Keeps dead buffers from piling up in the server's process. V8 frees long-lived ones, such as the
 * columns of a Parquet file, only once 64 MB have gathered, on top of 32 MB of short-lived ones. A
 * dozen exports of a million rows took the server to 196 MB that way, and it was still growing.
 */
import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

/** More than the short-lived ones reach, so that an export alone causes no full collection. */
const ALLOWED_GROWTH = 44_000_000;
const CHECK_MS = 50;

export function collectBuffers(): void {
  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc') as () => void;
  let least = Infinity;
  setInterval(() => {
    const bytes = getHeapStatistics().external_memory;
    least = Math.min(least, bytes);
    if (bytes < least + ALLOWED_GROWTH) return;
    collect();
    // What is left may be in use, so growth counts from there.
    least = getHeapStatistics().external_memory;
  }, CHECK_MS).unref();
}
