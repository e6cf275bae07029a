/** The folder in which an import keeps copies of its standard input and of gzipped files. */
import { createReadStream, createWriteStream } from 'node:fs';
import { mkdtemp, readdir, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { InputFile } from '../../formats/reader.js';
import { isAlive } from '../../processes.js';

const FOLDER = /^tapwell-import-(\d+)-/;

/** A killed process cannot tidy up, so each import removes the folders of those that are gone. */
export async function withSpool<Result>(
  work: (folder: string) => Promise<Result>,
  parent = tmpdir(),
): Promise<Result> {
  for (const name of await readdir(parent)) {
    const owner = FOLDER.exec(name)?.[1];
    if (owner === undefined || isAlive(Number(owner))) continue;
    // It may be another user's.
    await rm(join(parent, name), { recursive: true, force: true }).catch(() => {});
  }
  const folder = await mkdtemp(join(parent, `tapwell-import-${process.pid}-`));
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
