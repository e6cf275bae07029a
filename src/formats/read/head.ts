/** Reads the first bytes of an input file, and explains why a file cannot be opened. */
import { open } from 'node:fs/promises';
import { codeOf } from '../../base/errors.js';
import { badFile } from './errors.js';
import { checkBytes } from './limits.js';
import { readAt } from './read-at.js';
import type { InputFile, ReadOptions } from './reader.js';
import { HEAD_BYTES } from './recognise.js';

const OPEN_FAILURES: Readonly<Record<string, string>> = {
  ENOENT: 'There is no such file.',
  ENOTDIR: 'There is no such file.',
  EACCES: 'Permission to read the file is denied.',
};

export async function headOf(file: InputFile, options: ReadOptions): Promise<Buffer> {
  const handle = await open(file.path).catch((cause: unknown) => {
    const reason = OPEN_FAILURES[codeOf(cause) ?? ''];
    throw reason === undefined ? cause : badFile(file, reason, { cause });
  });
  try {
    const stats = await handle.stat();
    if (stats.isDirectory()) throw badFile(file, 'This is a folder, not a file.');
    checkBytes(stats.size, file, options);
    return await readAt(handle, 0, Math.min(stats.size, HEAD_BYTES));
  } finally {
    await handle.close();
  }
}
