/** Lists the files under a folder, and finds one without following a link out of the folder. */
import { readdir, realpath, stat } from 'node:fs/promises';
import { join, resolve, sep } from 'node:path';
import { codeOf, messageOf, TapwellError } from './errors.js';

const ABSENT = ['ENOENT', 'ENOTDIR', 'ELOOP', 'ENAMETOOLONG', 'EACCES'];

export interface Entry {
  readonly name: string;
  /** The path within the folder that was walked. */
  readonly path: string;
  readonly isLink: boolean;
}

export interface Walked {
  readonly entries: Entry[];
  /** Maps the path of each subfolder that could not be read to the reason. */
  readonly unreadable: Map<string, string>;
}

/** Lists files and links at any depth. Links to folders are not entered, so no walk can loop. */
export async function walk(root: string, signal?: AbortSignal): Promise<Walked> {
  const walked: Walked = { entries: [], unreadable: new Map() };
  const folders = [''];
  for (const folder of folders) {
    signal?.throwIfAborted();
    try {
      for (const entry of await readdir(join(root, folder), { withFileTypes: true })) {
        const { name } = entry;
        const [path, isLink] = [join(folder, name), entry.isSymbolicLink()];
        if (entry.isDirectory()) folders.push(path);
        else if (isLink || entry.isFile()) walked.entries.push({ name, path, isLink });
      }
    } catch (error) {
      if (folder === '') throw error;
      walked.unreadable.set(folder, messageOf(error));
    }
  }
  return walked;
}

/** Measures a file. Returns undefined if it is absent, or if a link leads out of the folder. */
export async function fileWithin(folder: string, relative: string) {
  try {
    const path = await realpath(join(folder, relative));
    if (!path.startsWith(join(await realpath(folder), sep))) return undefined;
    const stats = await stat(path);
    return stats.isFile() ? { path, size: stats.size } : undefined;
  } catch (error) {
    if (ABSENT.includes(codeOf(error) ?? '')) return undefined;
    throw error;
  }
}

/** Returns the real path of a folder that the operator named. */
export async function folderAt(given: string): Promise<string> {
  try {
    if ((await stat(given)).isDirectory()) return await realpath(given);
  } catch (cause) {
    if (codeOf(cause) !== 'ENOENT') throw cause;
    throw new TapwellError('not-found', `There is no folder ${resolve(given)}.`, { cause });
  }
  throw new TapwellError('bad-parameter', `${resolve(given)} is not a folder.`);
}
