/** Opens a table file of any supported format, gzipped or not, with the reader for that format. */
import { open, rm } from 'node:fs/promises';
import { codeOf } from '../base/errors.js';
import { findTable } from './read/choose-table.js';
import { badFile } from './read/errors.js';
import { gunzip } from './read/gunzip.js';
import { checkBytes } from './read/limits.js';
import { readAt } from './read/read-at.js';
import type { InputFile, ReadOptions, SourceTable, TableReader } from './read/reader.js';
import { HEAD_BYTES, type InputFormat, isGzip, recognise } from './read/recognise.js';
import type { TextOptions } from './read/text/options.js';

export { INPUT_FORMATS, type InputFormat } from './read/recognise.js';

export interface OpenOptions extends ReadOptions, TextOptions {
  /** Overrides the format that is detected from the content. The file's name is never used. */
  readonly format?: InputFormat;
}

/** Each reader is loaded on first use, so that a server loads only the formats that it needs. */
const READERS: Readonly<Record<InputFormat, () => Promise<TableReader>>> = {
  votable: async () => (await import('./votable/read.js')).readVotable,
  fits: async () => (await import('./fits/read.js')).readFits,
  parquet: async () => (await import('./parquet/read.js')).readParquet,
  ecsv: async () => (await import('./ecsv/read.js')).readEcsv,
  json: async () => (await import('./json/read.js')).readJson,
  delimited: async () => (await import('./delimited/read.js')).readDelimited,
};

/** The readers of these formats handle `fromTable`. In any other format, only table 1 exists. */
const MULTI_TABLE_FORMATS: readonly InputFormat[] = ['votable', 'fits'];

/** Opens a table file. The caller must close the table, which also removes any temporary copy. */
export async function openTable(file: InputFile, options: OpenOptions = {}): Promise<SourceTable> {
  const head = await headOf(file, options);
  if (!isGzip(head)) return openPlain(file, head, options);

  const copy = await gunzip(file, options);
  const removeCopy = () => rm(copy.path, { force: true });
  try {
    const table = await openPlain(copy, await headOf(copy, options), options);
    const close = table.close.bind(table);
    // The table is changed in place, because a reader keeps updating its properties while it reads.
    return Object.assign(table, { close: () => close().finally(removeCopy) });
  } catch (error) {
    await removeCopy();
    throw error;
  }
}

async function openPlain(file: InputFile, head: Buffer, options: OpenOptions) {
  if (isGzip(head)) throw badFile(file, 'The file is gzipped twice.', { hint: 'Unpack it once.' });
  const format = options.format ?? recognise(head, file);
  if (options.fromTable !== undefined && !MULTI_TABLE_FORMATS.includes(format)) {
    findTable([{ number: 1 }], options.fromTable, file);
  }
  const read = await READERS[format]();
  return read(file, options);
}

const OPEN_FAILURES: Readonly<Record<string, string>> = {
  ENOENT: 'There is no such file.',
  ENOTDIR: 'There is no such file.',
  EACCES: 'Permission to read the file is denied.',
};

async function headOf(file: InputFile, options: ReadOptions): Promise<Buffer> {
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
