// Reads modification times, for the scripts that decide whether a build is stale.
import { statSync } from 'node:fs';

/** Returns when a file was last changed. A missing file counts as older than any other. */
export function modified(path) {
  return statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
}
