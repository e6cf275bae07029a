/**
 * Lists the Parquet files below a folder, and reads the partition columns in their paths. Hive,
 * Spark, Arrow and DuckDB write the value of such a column only as a folder, such as `year=2024`.
 */
import { open, readdir, realpath, stat } from 'node:fs/promises';
import { unescape } from 'node:querystring';
import { codeOf } from '../../base/errors.js';
import { parseTimestamp } from '../../base/timestamp.js';
import { counted } from '../../base/words.js';
import type { Field, FieldType } from '../../model/field.js';
import { COPY_NULL, copyText } from '../read/copy-text.js';
import { fitsInteger } from '../read/elements.js';
import { badFile, locate, quoted } from '../read/errors.js';
import { readAt } from '../read/read-at.js';
import type { InputFile, ReadOptions } from '../read/reader.js';
import { inside } from './read-hats.js';

export interface Part {
  readonly file: InputFile;
  /** Maps each key in the file's path to its value, which is null for a missing one. */
  readonly partition: ReadonlyMap<string, string | null>;
}

export interface PartitionColumn {
  readonly field: Field;
  /** Returns the COPY cell that every row of a part has. */
  cellOf(part: Part): string;
}

/** Hive and Arrow write the first for NULL, and DuckDB the second. */
const NULL_VALUES = ['__HIVE_DEFAULT_PARTITION__', 'NULL'];

/** These keys say where HATS put a row. They are not columns of the catalogue. */
const HATS_KEYS = ['Norder', 'Dir', 'Npix'];

/** The files of these formats include deleted rows, and only their logs say which are current. */
const LOGGED_TABLES = /^(_delta_log|\.hoodie|.*\.metadata\.json)$/;

const byName = new Intl.Collator('en', { numeric: true }).compare;

/** Returns the Parquet files in the order of their names, with numbers in numerical order. */
export async function listParts(root: InputFile, options: ReadOptions, notes: string[]) {
  const parts: Part[] = [];
  const skipped: string[] = [];
  const visited = new Set<string>();

  async function visit(file: InputFile, partition: Part['partition']): Promise<void> {
    options.signal?.throwIfAborted();
    const [stats, path] = [await stat(file.path), await realpath(file.path)];
    // A link may lead back to a folder, or to a file that is already listed.
    if (visited.has(path)) return;
    visited.add(path);
    if (!stats.isDirectory()) {
      if (stats.isFile() && (await isParquet(file))) parts.push({ file, partition });
      else skipped.push(file.name);
      return;
    }
    for (const name of (await readdir(file.path)).sort(byName)) {
      if (LOGGED_TABLES.test(name)) {
        throw badFile(root, 'This is a Delta Lake, Hudi or Iceberg table, which is not read.', {
          hint: 'Its files may hold deleted rows. Export it as plain Parquet.',
        });
      }
      // Markers and summaries, such as _SUCCESS, _metadata and .part-0.crc, hold no rows.
      if (/^(\.|_[^=]*$)/.test(name)) continue;
      const child = inside(file, name);
      const [, key, value] = /^([^=]+)=(.*)$/s.exec(name) ?? [];
      try {
        const isKey = key !== undefined && (await stat(child.path)).isDirectory();
        const entry = isKey ? [[unescape(key), partitionValue(value!)] as const] : [];
        await visit(child, new Map([...partition, ...entry]));
      } catch (cause) {
        if (!/^E(NOENT|ACCES|LOOP)$/.test(codeOf(cause) ?? '')) throw cause;
        throw badFile(child, `This cannot be opened (${codeOf(cause)}).`, { cause });
      }
    }
  }

  await visit(root, new Map());
  // HATS keeps other Parquet files beside its tiles, such as a sample of the rows.
  const tiles = parts.filter(({ partition }) => partition.has('Norder'));
  if (tiles.length > 0) return tiles.map(withoutHatsKeys);
  if (skipped.length > 0) {
    const count = counted(skipped.length, 'file');
    notes.push(`Skipped ${count} of another format than Parquet, such as ${quoted(skipped[0]!)}.`);
  }
  return parts;
}

function partitionValue(text: string): string | null {
  return NULL_VALUES.includes(text) ? null : unescape(text);
}

function withoutHatsKeys({ file, partition }: Part): Part {
  return { file, partition: new Map([...partition].filter(([key]) => !HATS_KEYS.includes(key))) };
}

/** A file that is named like a part counts even if it is damaged, so that it causes an error. */
async function isParquet({ path }: InputFile): Promise<boolean> {
  if (/\.(parquet|parq|pq)$/i.test(path)) return true;
  const handle = await open(path);
  try {
    return (await readAt(handle, 0, 4)).toString('latin1') === 'PAR1';
  } finally {
    await handle.close();
  }
}

/** Returns a column for each key, except those that the files store too. `parts` is not empty. */
export function partitionColumns(parts: readonly Part[], stored: readonly Field[]) {
  const keysOf = ({ partition }: Part) =>
    [...partition.keys()].filter((key) => !stored.some(({ name }) => name === key));
  const keys = keysOf(parts[0]!);
  const odd = parts.find((part) => keysOf(part).sort().join('/') !== keys.toSorted().join('/'));
  if (odd) {
    const reason = `This file is not partitioned by the same keys as ${parts[0]!.file.name}.`;
    throw badFile(odd.file, reason, { hint: 'Move one of them out of the folder.' });
  }
  return keys.map((name): PartitionColumn => {
    const values = parts.flatMap(({ partition }) => partition.get(name) ?? []);
    const type = typeOf(values);
    return {
      field: { name, ...type },
      cellOf({ file, partition }) {
        const value = partition.get(name) ?? null;
        if (value === null) return COPY_NULL;
        try {
          return type.xtype === 'timestamp' ? parseTimestamp(value)! : copyText(value);
        } catch (error) {
          throw locate(error, file, 'its path', name);
        }
      },
    };
  });
}

const INTEGER = /^(0|-?[1-9]\d{0,18})$/;
const DECIMAL = /^-?(0|[1-9]\d{0,14})(\.\d{1,20})?(e[-+]?\d\d?)?$/i;

/** Returns the narrowest type that changes no value. As in CSV, `007` is text. */
function typeOf(values: readonly string[]): FieldType {
  const all = (test: (value: string) => unknown) => values.length > 0 && values.every(test);
  for (const datatype of ['int', 'long'] as const) {
    if (all((value) => INTEGER.test(value) && fitsInteger(BigInt(value), datatype))) {
      return { datatype };
    }
  }
  if (all((value) => DECIMAL.test(value))) return { datatype: 'double' };
  if (all((value) => /^(true|false)$/i.test(value))) return { datatype: 'boolean' };
  if (all((value) => /^\d{4}-\d\d-\d\d/.test(value) && parseTimestamp(value))) {
    return { datatype: 'char', arraysize: '*', xtype: 'timestamp' };
  }
  const isAscii = values.every((value) => /^[\0-\x7f]*$/.test(value));
  return { datatype: isAscii ? 'char' : 'unicodeChar', arraysize: '*' };
}
