/** Opens a file for a reader that needs random access, and closes it when the table is closed. */
import { type FileHandle, open } from 'node:fs/promises';
import { checkBytes } from './limits.js';
import type { InputFile, ReadOptions, SourceTable } from './reader.js';

export interface OpenFile {
  readonly file: InputFile;
  readonly options: ReadOptions;
  readonly handle: FileHandle;
  readonly size: number;
}

export async function withFile<Table extends Omit<SourceTable, 'close'>>(
  file: InputFile,
  options: ReadOptions,
  read: (source: OpenFile) => Promise<Table>,
): Promise<Table & Pick<SourceTable, 'close'>> {
  const handle = await open(file.path);
  try {
    const { size } = await handle.stat();
    checkBytes(size, file, options);
    // The table is changed in place, because its properties may change while it is read.
    const table = await read({ file, options, handle, size });
    return Object.assign(table, { close: () => handle.close() });
  } catch (error) {
    await handle.close();
    throw error;
  }
}
