/** The folder in which an import keeps copies of its standard input and of gzipped files. */
import { createReadStream, createWriteStream } from 'node:fs';
import { rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { pipeline } from 'node:stream/promises';
import type { InputFile } from '../../formats/reader.js';
import { makeOwnFolder } from '../../processes.js';

export async function withSpool<Result>(
  work: (folder: string) => Promise<Result>,
  parent = tmpdir(),
): Promise<Result> {
  const folder = await makeOwnFolder(parent, 'tapwell-import-');
  try {
    return await work(folder);
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** Readers go through a file more than once, so `-` and pipes are copied to `copy` first. */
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
