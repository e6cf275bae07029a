/** Converts rows of JavaScript values into a table for import, inferring undeclared types. */
import { Readable } from 'node:stream';
import { isDate, isTypedArray } from 'node:util/types';
import { ChunkBuilder } from '../../formats/read/copy-text.js';
import { badFile, BadValue, locate, quoted } from '../../formats/read/errors.js';
import type { CopyChunk, InputFile, SourceTable } from '../../formats/read/reader.js';
import { TIMESTAMP } from '../../formats/read/text/infer.js';
import { flat, type Value, valueReader, widenToHold } from '../../formats/read/text/values.js';
import type { Field, FieldType } from '../../model/field.js';

export interface GivenColumn {
  readonly name: string;
  readonly type?: FieldType;
}

/** Each numeric type can hold the ones before it, except that a double cannot hold every bigint. */
const TYPES = {
  int: { datatype: 'int' },
  long: { datatype: 'long' },
  double: { datatype: 'double' },
  bigint: { datatype: 'long' },
  boolean: { datatype: 'boolean' },
  text: { datatype: 'char', arraysize: '*' },
  Date: TIMESTAMP,
} as const satisfies Record<string, FieldType>;

type Kind = keyof typeof TYPES;

/** Reads all rows now, so that a mistake is found early and a later change to them is not seen. */
export function readRows(
  label: string,
  rows: readonly unknown[],
  columns: readonly GivenColumn[],
): SourceTable {
  const file = { name: label, path: '' };
  const names = namesOf(file, rows, columns);
  const cells = rows.map((row, index) => cellsOf(file, row, index, names));
  const fields = names.map((name, at): Field => {
    const values = cells.map((row) => row[at]);
    const given = columns.find((column) => column.name === name)?.type;
    return { name, ...(given ?? inferType(file, name, values)) };
  });
  const chunks = encode(file, cells, fields);
  return { fields, notes: [], chunks: () => Readable.from(chunks), close: () => Promise.resolve() };
}

function namesOf(file: InputFile, rows: readonly unknown[], columns: readonly GivenColumn[]) {
  const declared = columns.map(({ name }) => name);
  const twice = declared.find((name, index) => declared.indexOf(name) !== index);
  if (twice !== undefined) throw badFile(file, `The column ${quoted(twice)} is given twice.`);
  const keys = new Set(rows.flatMap((row) => (isRecord(row) ? Object.keys(row) : [])));
  // Details of only some columns say nothing about their order.
  const complete = [...keys].every((key) => declared.includes(key));
  const names = complete ? declared : [...keys];
  if (names.length > 0) return names;
  throw badFile(file, 'There are no columns.', {
    hint: 'Give `{ columns, rows }`, or rows that are objects.',
  });
}

function cellsOf(file: InputFile, row: unknown, index: number, names: string[]): unknown[] {
  if (isRecord(row)) return names.map((name) => (Object.hasOwn(row, name) ? row[name] : null));
  if (Array.isArray(row) && row.length === names.length) return row;
  const reason = Array.isArray(row)
    ? `The row has ${row.length} values, for ${names.length} columns.`
    : 'The row is neither an object nor an array.';
  throw badFile(file, reason, { place: `row ${index + 1}` });
}

function inferType(file: InputFile, name: string, values: readonly unknown[]): FieldType {
  let kind: Kind | undefined;
  for (const [index, value] of values.entries()) {
    try {
      for (const element of elementsOf(value)) kind = widen(kind, kindOf(element));
    } catch (error) {
      throw locate(error, file, `row ${index + 1}`, name);
    }
  }
  const list = values.find(isList);
  if (list === undefined) return TYPES[kind ?? 'text'];
  // Reading widens the length of texts in an array to that of the longest.
  const length = kind === 'text' ? [1] : kind === 'Date' ? [26] : [];
  const arraysize = [...length, ...innerLengths(list), '*'].join('x');
  return { ...TYPES[kind ?? 'double'], arraysize };
}

function kindOf(value: unknown): Kind | undefined {
  if (value === null || value === undefined) return undefined;
  if (typeof value === 'number') {
    if (!Number.isSafeInteger(value) || Object.is(value, -0)) return 'double';
    return value === (value | 0) ? 'int' : 'long';
  }
  if (typeof value === 'bigint') return 'bigint';
  if (typeof value === 'boolean') return 'boolean';
  if (typeof value === 'string') return 'text';
  if (isDate(value)) return 'Date';
  throw new BadValue(`No column can hold a value of the type ${typeof value}.`);
}

function widen(old: Kind | undefined, next: Kind | undefined): Kind | undefined {
  if (old === undefined || next === undefined || old === next) return old ?? next;
  for (const order of [
    ['int', 'long', 'double'],
    ['int', 'long', 'bigint'],
  ]) {
    const [before, after] = [order.indexOf(old), order.indexOf(next)];
    if (before >= 0 && after >= 0) return before > after ? old : next;
  }
  throw new BadValue(
    `The value is ${next}, and those before it are ${old}. Give the column a \`datatype\`.`,
  );
}

/** Returns the lengths of the nested arrays, innermost first, as `arraysize` lists them. */
function innerLengths([first]: readonly unknown[]): number[] {
  return isList(first) ? [...innerLengths(first), first.length] : [];
}

/** Encodes the rows for COPY. Widens `fields` in place where a text exceeds its declaration. */
function encode(file: InputFile, rows: readonly unknown[][], fields: Field[]): CopyChunk[] {
  const readers = fields.map((field) => valueReader(field, {}));
  const builder = new ChunkBuilder(file, {});
  const chunks: CopyChunk[] = [];
  for (const [index, row] of rows.entries()) {
    for (const [at, field] of fields.entries()) {
      try {
        const value = spell(row[at]);
        builder.add(readers[at]!(value));
        if (!/char$/i.test(field.datatype) || field.xtype === 'timestamp') continue;
        for (const text of flat(value)) fields[at] = widenToHold(fields[at]!, text ?? '');
      } catch (error) {
        throw locate(error, file, `row ${index + 1}`, field.name);
      }
    }
    builder.endRow();
    if (builder.full) chunks.push(...builder.take());
  }
  return [...chunks, ...builder.take()];
}

function spell(cell: unknown): Value {
  if (isList(cell)) return Array.from(cell, spell);
  if (kindOf(cell) === undefined) return null;
  if (!isDate(cell)) return Object.is(cell, -0) ? '-0' : String(cell);
  if (Number.isNaN(cell.getTime())) throw new BadValue('The Date is invalid.');
  return cell.toISOString();
}

function elementsOf(cell: unknown): unknown[] {
  return isList(cell) ? Array.from(cell).flatMap(elementsOf) : [cell];
}

function isList(value: unknown): value is readonly unknown[] {
  return Array.isArray(value) || isTypedArray(value);
}

function isRecord(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]';
}
