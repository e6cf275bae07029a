/** Opens a table file of any supported format, gzipped or not, with the reader for that format. */
import { rm, stat } from 'node:fs/promises';
import { findTable } from './read/choose-table.js';
import { badFile } from './read/errors.js';
import { gunzip } from './read/gunzip.js';
import { headOf } from './read/head.js';
import type { InputFile, ReadOptions, SourceTable, TableReader } from './read/reader.js';
import { type InputFormat, isGzip, recognise } from './read/recognise.js';
import type { TextOptions } from './read/text/options.js';

export { INPUT_FORMATS, type InputFormat } from './read/recognise.js';

export interface OpenOptions extends ReadOptions, TextOptions {
  /** Overrides the format that is detected from the content. The file's name is never used. */
  readonly format?: InputFormat;
  /** Is the path of the CDS ReadMe that describes the file. By default it is looked for nearby. */
  readonly readme?: string;
}

/** Each reader is loaded on first use, so that a server loads only the formats that it needs. */
const READERS: Readonly<Record<InputFormat, () => Promise<TableReader>>> = {
  votable: async () => (await import('./votable/read.js')).readVotable,
  fits: async () => (await import('./fits/read.js')).readFits,
  parquet: async () => (await import('./parquet/read.js')).readParquet,
  ecsv: async () => (await import('./ecsv/read.js')).readEcsv,
  json: async () => (await import('./json/read.js')).readJson,
  xlsx: async () => (await import('./xlsx/read.js')).readXlsx,
  cds: async () => (await import('./cds/read.js')).readCds,
  ipac: async () => (await import('./ipac/read.js')).readIpac,
  sextractor: async () => (await import('./sextractor/read.js')).readSextractor,
  delimited: async () => (await import('./delimited/read.js')).readDelimited,
};

/** The readers of these formats handle `fromTable`. In any other format, only table 1 exists. */
const MULTI_TABLE_FORMATS: readonly InputFormat[] = ['votable', 'fits', 'xlsx', 'cds', 'delimited'];

/**
 * Opens a table file, or a folder of Parquet files. The caller must close the table, which also
 * removes any temporary copy.
 */
export async function openTable(file: InputFile, options: OpenOptions = {}): Promise<SourceTable> {
  const stats = await stat(file.path).catch(() => undefined);
  if (stats?.isDirectory() && (options.format ?? 'parquet') === 'parquet') {
    return (await import('./parquet/read-folder.js')).readParquetFolder(file, options);
  }
  const head = await headOf(file, options);
  if (!isGzip(head)) return openPlain(file, head, options, file);

  const copy = await gunzip(file, options);
  const removeCopy = () => rm(copy.path, { force: true });
  try {
    const table = await openPlain(copy, await headOf(copy, options), options, file);
    const close = table.close.bind(table);
    // The table is changed in place, because a reader keeps updating its properties while it reads.
    return Object.assign(table, { close: () => close().finally(removeCopy) });
  } catch (error) {
    await removeCopy();
    throw error;
  }
}

/** `original` is the file as the user named it, before it was unpacked. */
async function openPlain(file: InputFile, head: Buffer, options: OpenOptions, original: InputFile) {
  if (isGzip(head)) throw badFile(file, 'The file is gzipped twice.', { hint: 'Unpack it once.' });
  const format = options.format ?? detectFormat(file, head, options);
  if (mayHaveReadme(format, file, options)) {
    const { readWithReadme } = await import('./cds/read.js');
    const table = await readWithReadme(file, original.path, options);
    if (table) return table;
  }
  if (options.fromTable !== undefined && !MULTI_TABLE_FORMATS.includes(format)) {
    findTable([{ number: 1 }], options.fromTable, file);
  }
  const read = await READERS[format]();
  return read(file, options);
}

function detectFormat(file: InputFile, head: Buffer, options: OpenOptions): InputFormat {
  if (options.readme !== undefined) return 'cds';
  const format = recognise(head, file);
  const isAlsoDelimited = format === 'ipac' || format === 'sextractor';
  const overridden = hasDelimitedOptions(options) || options.skip !== undefined;
  return isAlsoDelimited && overridden ? 'delimited' : format;
}

/** These options mean nothing in other formats, so the user wants the file read as delimited text. */
function hasDelimitedOptions({ delimiter, header, footer }: OpenOptions): boolean {
  return (delimiter ?? header ?? footer) !== undefined;
}

/** A CDS data file has no header, so only its ReadMe identifies it. An upload has no neighbours. */
function mayHaveReadme(format: InputFormat, file: InputFile, options: OpenOptions): boolean {
  if (file.uploaded) return false;
  if (format === 'cds') return options.format === 'cds' || options.readme !== undefined;
  return format === 'delimited' && options.format === undefined && !hasDelimitedOptions(options);
}
