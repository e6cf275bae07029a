/**
 * Triggers garbage collection when unused buffers pile up in the server's process. V8 frees
 * long-lived buffers, such as the columns of a Parquet file, only once 64 MB have gathered, on top
 * of 32 MB of short-lived ones. Exports of a million rows peak at 179 MB with this module and at
 * 200 MB without it.
 */
import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

/** This is more than short-lived buffers reach, so a plain export causes no full collection. */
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
