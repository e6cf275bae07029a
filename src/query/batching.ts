/**
 * Lets queries that arrive together run each of their steps one after another.
 *
 * A small query runs through more code than a processor's caches hold. If 16 queries each run from
 * start to end, every one finds the caches cold. Running them in batches gives about a tenth more
 * cone searches a second from 16 clients, and costs a lone query some microseconds.
 */
import { setImmediate } from 'node:timers/promises';

let batch: Promise<void> | undefined;

/** Resolves once the event loop has read every socket that is ready, for all callers at once. */
export function nextBatch(): Promise<void> {
  return (batch ??= setImmediate().then(() => (batch = undefined)));
}
