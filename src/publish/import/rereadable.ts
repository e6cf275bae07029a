/** Copies standard input or a pipe to a file, so that a reader can go through it twice. */
import { createReadStream, createWriteStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import type { InputFile } from '../../formats/read/reader.js';

/** Returns an ordinary file as it is. For `-` or a pipe, writes the data to `copy` first. */
export async function rereadable(
  path: string,
  copy: string,
  signal?: AbortSignal,
): Promise<InputFile> {
  const stats = path === '-' ? undefined : await stat(path).catch(() => undefined);
  if (path !== '-' && !stats?.isFIFO()) return { path, name: path };
  const source = path === '-' ? process.stdin : createReadStream(path);
  await pipeline(source, createWriteStream(copy), { signal });
  return { path: copy, name: path === '-' ? 'standard input' : path };
}
