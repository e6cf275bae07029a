import { statSync } from 'node:fs';

/** When a file was last changed. One that is missing is older than any other. */
export function modified(path) {
  return statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;
}
