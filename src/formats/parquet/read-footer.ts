/** Reads and checks the footer of a Parquet file, and flattens its schema into leaf columns. */
import type { FileMetaData, SchemaElement, SchemaTree } from 'hyparquet';
import { parquetMetadata, parquetSchema } from 'hyparquet';
import { badFile } from '../read/errors.js';
import { checkBytes, checkColumns, checkRows } from '../read/limits.js';
import { readAt } from '../read/read-at.js';
import type { OpenFile } from '../read/with-file.js';
import { ByteReader, Damaged, guarded, skipThrift } from './read-bytes.js';

/** Describes a stored column. Each member of a structure or map is a column of its own. */
export interface Leaf {
  readonly name: string;
  readonly element: SchemaElement;
  /** A value that is not null has this definition level. */
  readonly maxDefinition: number;
  /**
   * Holds the lowest definition level at which each enclosing list has an item, outermost first.
   */
  readonly lists: readonly number[];
}

const MAX_FOOTER_BYTES = 32 * 2 ** 20;

export async function readFooter(source: OpenFile): Promise<FileMetaData> {
  const { file, handle, size, options } = source;
  const tail = await readAt(handle, Math.max(0, size - 8), 8);
  const magic = tail.toString('latin1', 4);
  if (magic === 'PARE') throw badFile(file, 'The Parquet file is encrypted.');
  if (magic !== 'PAR1') throw badFile(file, 'The Parquet file is cut short: it has no footer.');
  const length = tail.readUInt32LE() + 8;
  if (length > Math.min(size, MAX_FOOTER_BYTES)) throw new Damaged('its footer is too long');

  const footer = await readAt(handle, size - length, length);
  skipThrift(new ByteReader(footer));
  const metadata = guarded(() => parquetMetadata(footer, { geoparquet: false }));

  let [rows, bytes] = [0, 0];
  for (const group of metadata.row_groups) {
    rows += countOf(group.num_rows);
    for (const chunk of group.columns) bytes += countOf(chunk.meta_data?.total_uncompressed_size);
  }
  if (rows !== countOf(metadata.num_rows)) throw new Damaged('its counts of rows disagree');
  checkRows(rows, file, options);
  checkBytes(bytes, file, options);
  return metadata;
}

/** Validates a size, count or offset from the metadata, where a damaged file may have any type. */
export function countOf(value: unknown): number {
  const count = typeof value === 'bigint' ? Number(value) : value;
  if (typeof count === 'number' && Number.isSafeInteger(count) && count >= 0) return count;
  throw new Damaged('a size is missing or negative');
}

export function leavesOf(metadata: FileMetaData, { file, options }: OpenFile): Leaf[] {
  checkColumns(metadata.schema.filter(({ type }) => type).length, file, options);
  const root = guarded(() => parquetSchema(metadata));
  const leaves = guarded(() => root.children.flatMap((child) => descend(child, root, [], 0, [])));
  if (metadata.row_groups.some(({ columns }) => columns.length !== leaves.length)) {
    throw new Damaged('its row groups do not match its schema');
  }
  return leaves;
}

function descend(
  node: SchemaTree,
  parent: SchemaTree,
  parentPath: readonly string[],
  parentDefinition: number,
  parentLists: readonly number[],
): Leaf[] {
  const { element, children } = node;
  const maxDefinition = parentDefinition + (element.repetition_type === 'REQUIRED' ? 0 : 1);
  const isRepeated = element.repetition_type === 'REPEATED';
  const lists = isRepeated ? [...parentLists, maxDefinition] : parentLists;
  // A list is written as name.list.element, and a map as name.key_value.key.
  const isItem = parent.element.repetition_type === 'REPEATED' && parent.children.length === 1;
  const isWrapper = parentPath.length > 0 && (isRepeated || isItem);
  const path = isWrapper ? parentPath : [...parentPath, element.name];
  if (children.length === 0) return [{ name: path.join('.'), element, maxDefinition, lists }];
  return children.flatMap((child) => descend(child, node, path, maxDefinition, lists));
}
