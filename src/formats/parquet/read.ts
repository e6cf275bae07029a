/** Reads the table in a Parquet file, with its VOParquet or astropy metadata if it has any. */
import { setImmediate } from 'node:timers/promises';
import type { FileMetaData } from 'hyparquet';
import type { Field } from '../../model/field.js';
import { withAstropyHeader, withVotable } from '../read/annotations.js';
import { Columns } from '../read/column.js';
import { ChunkBuilder } from '../read/copy-text.js';
import { badFile, locate } from '../read/errors.js';
import { checkBytes } from '../read/limits.js';
import { SERIALIZED_COLUMNS, withMasksApplied } from '../read/masks.js';
import type {
  CopyChunk,
  InputFile,
  ReadOptions,
  SourceTable,
  TableReader,
} from '../read/reader.js';
import { type OpenFile, withFile } from '../read/with-file.js';
import type { Described } from '../votable/read.js';
import { Damaged } from './read-bytes.js';
import { cellReader, fieldOf } from './read-cells.js';
import type { Physical } from './read-encodings.js';
import { type Leaf, leavesOf, readFooter } from './read-footer.js';
import { Budget, ColumnCursor } from './read-pages.js';
import { type ValueType, valueTypeOf } from './read-types.js';

interface Parquet {
  readonly source: OpenFile;
  readonly metadata: FileMetaData;
  readonly leaves: readonly Leaf[];
}

/** Pages are read synchronously, so a scan yields to the event loop after this many values. */
const VALUES_BETWEEN_YIELDS = 65_536;

/** However well a value is compressed, this fraction of its text counts towards the byte limit. */
const BYTES_PER_CHARACTER = 1 / 8;

/** Holds what the reader of a folder needs to know about each of its files. */
export interface ParquetSummary {
  readonly rows: number;
  readonly bytes: number;
  /** Names the columns whose values ruled out their usual type. See `ValueType.condition`. */
  readonly fallbacks: ReadonlySet<string>;
  /** Names the columns of Parquet's null type, which Arrow writes if a column has no values. */
  readonly untyped: ReadonlySet<string>;
}

export type ParquetTable = SourceTable & { readonly summary: ParquetSummary };

export const readParquet: TableReader = (file, options) => openParquet(file, options);

/** Opens a file. If its `fallbacks` are already known, no column is scanned to find its type. */
export function openParquet(
  file: InputFile,
  options: ReadOptions,
  fallbacks?: ReadonlySet<string>,
): Promise<ParquetTable> {
  return withFile(file, options, async (source) => {
    try {
      const metadata = await readFooter(source);
      const leaves = leavesOf(metadata, source);
      const parquet = { source, metadata, leaves };
      fallbacks ??= await findFallbacks(parquet);
      const types = leaves.map(({ name, element }) => {
        const type = valueTypeOf(element);
        return type.condition && fallbacks!.has(name) ? type.condition.otherwise : type;
      });

      const notes: string[] = [];
      const stored = leaves.map((leaf, index) => fieldOf(leaf, types[index]!));
      const { fields, ...described } = annotate(stored, metadata, file, notes);
      const columns = new Columns(fields, file, options, notes);
      const table = {
        ...described,
        fields: columns.fields,
        notes,
        chunks: () => chunks(parquet, types, columns),
      };
      const untyped = leaves.filter(({ element }) => element.logical_type?.type === 'NULL');
      const summary = {
        rows: Number(metadata.num_rows),
        bytes: source.size,
        fallbacks,
        untyped: new Set(untyped.map(({ name }) => name)),
      };
      const isMasked = astropyYaml(metadata).includes(SERIALIZED_COLUMNS);
      return Object.assign(isMasked ? withMasksApplied(table) : table, { summary });
    } catch (error) {
      throw explain(error, file);
    }
  });
}

function explain(cause: unknown, file: InputFile): unknown {
  if (!(cause instanceof Damaged)) return cause;
  return badFile(file, `The Parquet file cannot be read: ${cause.message}.`, { cause });
}

async function findFallbacks(parquet: Parquet): Promise<Set<string>> {
  const names = new Set<string>();
  for (const [index, { name, element }] of parquet.leaves.entries()) {
    const { condition } = valueTypeOf(element);
    if (condition && !(await allPass(parquet, index, condition.test))) names.add(name);
  }
  return names;
}

/** Scans a column, and returns whether every value passes the test. */
async function allPass(
  { source, metadata, leaves }: Parquet,
  index: number,
  test: (value: Physical) => boolean,
): Promise<boolean> {
  const leaf = leaves[index]!;
  const budget = new Budget(source);
  try {
    for (const group of metadata.row_groups) {
      const cursor = new ColumnCursor(leaf, group.columns[index]!, test, budget);
      for (let count = 1; !cursor.ended; count++) {
        if (cursor.take() === leaf.maxDefinition && !cursor.value()) return false;
        if (count % VALUES_BETWEEN_YIELDS > 0) continue;
        budget.unpack(VALUES_BETWEEN_YIELDS * BYTES_PER_CHARACTER);
        await setImmediate();
        source.options.signal?.throwIfAborted();
      }
      cursor.release();
      budget.spill.clear();
    }
  } catch (error) {
    throw locate(error, source.file, 'some row', leaf.name);
  } finally {
    budget.spill.clear();
  }
  return true;
}

function annotate(
  fields: readonly Field[],
  metadata: FileMetaData,
  file: InputFile,
  notes: string[],
): Described {
  const xml = valueOf(metadata, 'IVOA.VOTable-Parquet.content');
  if (xml) return withVotable(fields, xml, file, notes);
  return { fields: withAstropyHeader(fields, astropyYaml(metadata)) };
}

function astropyYaml(metadata: FileMetaData): string {
  return valueOf(metadata, 'table_meta_yaml') ?? '';
}

function valueOf(metadata: FileMetaData, name: string): string | undefined {
  return metadata.key_value_metadata?.find(({ key }) => key === name)?.value;
}

async function* chunks(
  { source, metadata, leaves }: Parquet,
  types: readonly ValueType[],
  columns: Columns,
): AsyncGenerator<CopyChunk> {
  const { file, options } = source;
  const readers = leaves.map((leaf, i) => cellReader(leaf, types[i]!, columns.list[i]!, file));
  const builder = new ChunkBuilder(file, options);
  const budget = new Budget(source);
  let [column, characters] = [0, 0];
  try {
    for (const group of metadata.row_groups) {
      const cursors = leaves.map(
        (leaf, i) => new ColumnCursor(leaf, group.columns[i]!, types[i]!.convert, budget),
      );
      for (let rows = Number(group.num_rows); rows > 0; rows--) {
        for (column = 0; column < readers.length; column++)
          builder.add(readers[column]!(cursors[column]!));
        builder.endRow();
        if (!builder.full) continue;
        const taken = builder.take();
        checkBytes((characters += taken[0]!.bytes.length) * BYTES_PER_CHARACTER, file, options);
        yield* taken;
        options.onProgress?.(builder.rowCount / Number(metadata.num_rows));
        await setImmediate();
      }
      if (!cursors.every(({ ended }) => ended)) throw new Damaged('a column has too many values');
      for (const cursor of cursors) cursor.release();
      budget.spill.clear();
    }
  } catch (error) {
    const name = columns.fields[column]?.name ?? '';
    throw explain(locate(error, file, `row ${builder.rowCount + 1}`, name), file);
  } finally {
    budget.spill.clear();
  }
  yield* builder.take();
}
