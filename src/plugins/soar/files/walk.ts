/** Lists the files under a folder. */
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { messageOf } from '../../../base/errors.js';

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
