/**
 * Lets queries that arrive together run each of their steps one after another.
 *
 * A small query runs through more code than a processor's caches hold. If 16 queries each run from
 * start to end, every one finds the caches cold. Running them in batches gives about a tenth more
 * cone searches a second from 16 clients, and costs a lone query some microseconds.
 */
import { setImmediate } from 'node:timers/promises';

/** The server counts as busy for this long after a query has taken a step. */
const BUSY_MS = 50;

let batch: Promise<void> | undefined;
let lastBatchTime = -Infinity;

/** Resolves once the event loop has read every socket that is ready, for all callers at once. */
export function nextBatch(): Promise<void> {
  return (batch ??= setImmediate().then(() => {
    batch = undefined;
    lastBatchTime = performance.now();
  }));
}

/**
 * Lets other queries run between two pieces of a large result. Node would otherwise read up to 2 MB
 * of rows before it looks at another socket. An export that has the server to itself does not pause,
 * because that would make it take up to 1.7 times as long.
 */
export function giveWay(): Promise<void> | undefined {
  return performance.now() - lastBatchTime < BUSY_MS ? setImmediate() : undefined;
}
