/** A listed file in, its place in the operator's folder out. No name or link leads outside that. */
import { realpath, stat } from 'node:fs/promises';
import { join, sep } from 'node:path';
import { codeOf } from '../../../base/errors.js';
import type { ListedFile } from './listing.js';

export interface StoredFile {
  readonly path: string;
  readonly size: number;
}

const ABSENT = ['ENOENT', 'ENOTDIR', 'ELOOP', 'ENAMETOOLONG'];

/** Whether a name is fit for a folder, a tar and a quoted header alike. */
export function isPlainName(name: string): boolean {
  return /^\w[ -~]{0,199}$/.test(name) && !/["/\\]/.test(name);
}

/** It may be below its `filepath`, or in the folder itself. */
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
