/**
 * Reads a folder of Parquet files, such as a HATS catalogue, as one table. A catalogue may have
 * thousands of files, so only one is open at a time: a first pass compares their columns, and a
 * second reads their rows.
 */
import { counted, grouped } from '../../base/words.js';
import type { Field } from '../../model/field.js';
import { definedOnly } from '../read/column.js';
import { mapRows } from '../read/copy-text.js';
import { badFile } from '../read/errors.js';
import { checkBytes, checkColumns, checkRows } from '../read/limits.js';
import type { CopyChunk, InputFile, ReadOptions, SourceTable } from '../read/reader.js';
import { openParquet } from './read.js';
import { findDataset, inside, withHatsPosition } from './read-hats.js';
import { listParts, type Part, partitionColumns } from './read-partitions.js';
import { SharedSchema } from './read-schema.js';

export async function readParquetFolder(
  given: InputFile,
  options: ReadOptions,
): Promise<SourceTable> {
  const notes: string[] = [];
  const { folder, properties } = await findDataset(given, options, notes);
  const parts = await listParts(folder, options, notes);
  if (parts.length === 0) {
    throw badFile(given, 'This is a folder, and it holds no Parquet files.', {
      hint: 'To import files of another format as one table, name each of them.',
    });
  }
  const { schema, rows } = await surveyParts(parts, given, options);
  const declaredRows = Number(properties.get('hats_nrows') ?? rows);
  if (declaredRows !== rows && Number.isInteger(declaredRows)) {
    const counts = `${counted(rows, 'row')}, but its properties say ${grouped(declaredRows)}`;
    throw badFile(given, `The HATS catalogue has ${counts}.`, {
      hint: 'If you have only some of its tiles on purpose, import its folder `dataset`.',
    });
  }
  const added = partitionColumns(parts, schema.fields);
  checkColumns(schema.fields.length + added.length, given, options);
  const common = await commonMetadata(folder, options);
  notes.push(`The folder's ${counted(parts.length, 'Parquet file')} became one table.`);

  async function* chunks(): AsyncGenerator<CopyChunk> {
    let done = 0;
    for (const part of parts) {
      const suffix = added.map((column) => `\t${column.cellOf(part)}`).join('');
      for await (const chunk of readPart(part.file, schema, options, notes)) {
        yield withSuffix(chunk, suffix);
        done += chunk.rows;
        options.onProgress?.(done / rows);
      }
    }
    if (done !== rows) throw badFile(given, 'The folder changed while it was being read.');
  }

  return {
    // This is a getter because reading the rows may widen the fields.
    get fields() {
      const stored = schema.fields.map((field) => ({ ...common.get(field.name), ...field }));
      return [...withHatsPosition(stored, properties), ...added.map(({ field }) => field)];
    },
    description:
      schema.description ?? properties.get('obs_title') ?? properties.get('obs_description'),
    notes,
    chunks,
    close: () => Promise.resolve(),
  };
}

async function surveyParts(parts: readonly Part[], folder: InputFile, options: ReadOptions) {
  const schema = new SharedSchema();
  let [rows, bytes] = [0, 0];
  for (const [index, { file }] of parts.entries()) {
    options.signal?.throwIfAborted();
    const table = await openParquet(file, options);
    await table.close();
    schema.add(file, table);
    checkRows((rows += table.summary.rows), folder, options);
    checkBytes((bytes += table.summary.bytes), folder, options);
    options.onProgress?.((index + 1) / parts.length);
  }
  return { schema, rows };
}

async function* readPart(
  file: InputFile,
  schema: SharedSchema,
  options: ReadOptions,
  notes: string[],
): AsyncGenerator<CopyChunk> {
  const table = await openParquet(file, { ...options, onProgress: undefined }, schema.fallbacks);
  try {
    const order = schema.fields.map(({ name }) => table.fields.findIndex((f) => f.name === name));
    if (order.length !== table.fields.length || order.includes(-1)) {
      throw badFile(file, 'The file changed while its folder was being read.');
    }
    const isInOrder = order.every((from, to) => from === to);
    const reorder = (cells: string[]) => order.map((from) => cells[from]!);
    yield* isInOrder ? table.chunks() : mapRows(table.chunks(), reorder);
    schema.add(file, table);
    notes.push(...table.notes.filter((note) => !notes.includes(note)));
  } finally {
    await table.close();
  }
}

/** Adds the same cells to the end of every row. */
function withSuffix(chunk: CopyChunk, suffix: string): CopyChunk {
  if (suffix === '') return chunk;
  const text = Buffer.from(chunk.bytes.buffer, chunk.bytes.byteOffset, chunk.bytes.length);
  const lines = text.toString().split('\n');
  return { bytes: Buffer.from(lines.join(`${suffix}\n`)), rows: chunk.rows };
}

/** Reads the units and descriptions in `_common_metadata`, where HATS keeps its VOParquet header. */
async function commonMetadata(folder: InputFile, options: ReadOptions) {
  // The file is optional and holds no rows, so one that cannot be read is ignored.
  const table = await openParquet(inside(folder, '_common_metadata'), options).catch(() => {});
  await table?.close();
  const metadataOf = ({ unit, ucd, utype, description, coosys, timesys }: Field) =>
    definedOnly({ unit, ucd, utype, description, coosys, timesys });
  return new Map(table?.fields.map((field) => [field.name, metadataOf(field)]));
}
