/** Finds a listed file in the operator's folder, without letting a name or link lead outside it. */
import { realpath, stat } from 'node:fs/promises';
import { join, sep } from 'node:path';
import { codeOf } from '../../../base/errors.js';
import type { ListedFile } from './listing.js';

export interface StoredFile {
  readonly path: string;
  readonly size: number;
}

const ABSENT = ['ENOENT', 'ENOTDIR', 'ELOOP', 'ENAMETOOLONG'];

/** Returns whether a name is safe to use in a folder, in a tar and in a quoted header. */
export function isPlainName(name: string): boolean {
  return /^\w[ -~]{0,199}$/.test(name) && !/["/\\]/.test(name);
}

/**
 * Looks under the file's `filepath` and then in the folder itself. Returns undefined if it is
 * absent.
 */
export async function findStored(root: string, file: ListedFile): Promise<StoredFile | undefined> {
  for (const folder of new Set([file.folder ?? '', ''])) {
    try {
      const path = await realpath(join(root, folder, file.name));
      if (!path.startsWith(join(await realpath(root), sep))) continue;
      const stats = await stat(path);
      if (stats.isFile()) return { path, size: stats.size };
    } catch (error) {
      if (!ABSENT.includes(codeOf(error) ?? '')) throw error;
    }
  }
  return undefined;
}
