/** Finds and reads the stored copies of a listed file. No name or link leads outside a folder. */
import { type FileHandle, open } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf, TapwellError } from '../../../base/errors.js';
import { fileWithin } from '../../../base/walk.js';
import type { HeldFile } from '../files/held.js';
import type { ListedFile, SizedFile } from './listing.js';

/** A copy without an origin is not in the record of held files. */
export type StoredFile = Omit<HeldFile, 'origin'> & Partial<Pick<HeldFile, 'origin'>>;

/** Returns whether a name is safe to use in a folder, in a tar and in a quoted header. */
export function isPlainName(name: string): boolean {
  return /^\w[ -~]{0,199}$/.test(name) && !/["/\\]/.test(name);
}

/** Lists the copies under the file's `filepath` and in the folder itself, and the `held` ones. */
export async function findCopies(
  root: string,
  file: ListedFile,
  held: readonly HeldFile[] = [],
): Promise<StoredFile[]> {
  const copies: StoredFile[] = [];
  for (const folder of new Set([file.folder ?? '', ''])) {
    const found = await fileWithin(root, join(folder, file.name));
    if (found) copies.push(held.find(({ path }) => path === found.path) ?? found);
  }
  return [...new Set([...copies, ...held])];
}

/** Opens a stored copy. Returns undefined if it has been removed since it was found. */
export async function openCopy(path: string): Promise<FileHandle | undefined> {
  try {
    return await open(path);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
}

/** Yields the bytes from `start` up to `end`, and closes the file. Throws if its size changes. */
export async function* readCopy(
  handle: FileHandle,
  { name, size }: SizedFile,
  start: number,
  end: number,
): AsyncGenerator<Buffer> {
  const changed = () => new TapwellError('conflict', `${name} changed while it was being sent.`);
  try {
    if ((await handle.stat()).size !== size) throw changed();
    const stream = handle.createReadStream({ start, end: end - 1, autoClose: false });
    yield* stream as AsyncIterable<Buffer>;
    if (stream.bytesRead !== end - start) throw changed();
  } finally {
    await handle.close();
  }
}
