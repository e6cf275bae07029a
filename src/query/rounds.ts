/**
 * Lets queries that arrive together take each step together. A small query runs through more code
 * than a processor's caches hold, so sixteen that go one after another each find the caches cold.
 * In step they took a quarter less of the server's time. A lone query loses some microseconds.
 */
import { setImmediate } from 'node:timers/promises';

let round: Promise<void> | undefined;

/** Settles once every socket that is ready has been read, for all who ask before then. */
export function nextRound(): Promise<void> {
  return (round ??= setImmediate().then(() => (round = undefined)));
}
