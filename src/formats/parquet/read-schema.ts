/** Merges the columns of a folder's Parquet files, and refuses files that are not one table. */
import { type Datatype, type Field, type FieldType, storageOf } from '../../model/field.js';
import { definedOnly } from '../read/column.js';
import { badFile, quoted } from '../read/errors.js';
import type { InputFile } from '../read/reader.js';
import type { ParquetTable } from './read.js';

/** In each list, a later type holds all the values of an earlier one. */
const NARROW_TO_WIDE: readonly (readonly Datatype[])[] = [
  ['unsignedByte', 'short', 'int', 'long'],
  ['unsignedByte', 'short', 'int', 'double'],
  ['float', 'double'],
  ['char', 'unicodeChar'],
];

const HINT = 'To merge files that differ, name each of them instead of their folder.';

export class SharedSchema {
  /** The columns are in the order of the first file. */
  fields: Field[] = [];
  description: string | undefined;
  /** Names the columns that some file's values force into another type. See `ParquetSummary`. */
  readonly fallbacks = new Set<string>();
  /** Names the columns that have had no type in any file so far. */
  private readonly untyped = new Set<string>();
  private first: InputFile | undefined;

  /** Adds a file. Add it again after its rows are read, since they may have widened its fields. */
  add(file: InputFile, { fields, description, summary }: ParquetTable): void {
    this.description ??= description;
    if (this.first === undefined) {
      this.first = file;
      this.fields = [...fields];
      for (const name of summary.untyped) this.untyped.add(name);
    }
    const byName = new Map(fields.map((field) => [field.name, field]));
    const known = new Set(this.fields.map(({ name }) => name));
    const odd = [...known, ...byName.keys()].find((name) => known.has(name) !== byName.has(name));
    if (odd !== undefined) {
      const reason = `Only one of this file and ${this.first.name} has the column ${quoted(odd)}.`;
      throw badFile(file, reason, { hint: HINT });
    }
    this.fields = this.fields.map((old) => {
      const field = byName.get(old.name)!;
      const [wasFallback, isFallback] = [this.fallbacks, summary.fallbacks].map((names) =>
        names.has(old.name),
      );
      if (summary.untyped.has(old.name) || (wasFallback && !isFallback)) return old;
      if (this.untyped.delete(old.name) || (isFallback && !wasFallback)) return field;
      return this.merge(old, field, file);
    });
    for (const name of summary.fallbacks) this.fallbacks.add(name);
  }

  private merge(old: Field, field: Field, file: InputFile): Field {
    const differs = (what: string, here: string, there: string) =>
      badFile(
        file,
        `The ${what} of ${quoted(old.name)} is ${here} here, but ${there} in the files before it.`,
        { hint: HINT },
      );
    if (old.unit !== undefined && field.unit !== undefined && old.unit !== field.unit) {
      throw differs('unit', quoted(field.unit), quoted(old.unit));
    }
    const type = widerType(old, field);
    if (type === undefined) throw differs('type', describe(field), describe(old));
    const nullValue = old.nullValue === field.nullValue ? old.nullValue : undefined;
    return definedOnly({ ...field, ...old, ...type, nullValue });
  }
}

function widerType(a: FieldType, b: FieldType): FieldType | undefined {
  const pair = [a.datatype, b.datatype];
  const order = NARROW_TO_WIDE.find((types) => pair.every((type) => types.includes(type)));
  const datatype =
    a.datatype === b.datatype ? a.datatype : order?.findLast((t) => pair.includes(t));
  if (datatype === undefined || a.xtype !== b.xtype) return undefined;
  if (a.arraysize === b.arraysize) return { datatype, arraysize: a.arraysize };
  // In a list of strings, the first dimension is the length of the longest string.
  const lengths = [a, b].map(({ arraysize = '' }) => Number(/^(\d+)x\*$/.exec(arraysize)?.[1]));
  const length = Math.max(...lengths);
  const isText = datatype === 'char' || datatype === 'unicodeChar';
  return isText && length > 0 ? { datatype, arraysize: `${length}x*` } : undefined;
}

function describe(field: FieldType): string {
  return (field.xtype ?? field.datatype) + (storageOf(field).array ? `[${field.arraysize}]` : '');
}
