/** Converts an input's rows to the table's column types, and computes the derived columns. */
import { COPY_NULL, copyText, mapRows } from '../../formats/read/copy-text.js';
import { BadValue, locate, quoted } from '../../formats/read/errors.js';
import { leapSecondNote } from '../../formats/read/leap-seconds.js';
import type { CopyChunk } from '../../formats/read/reader.js';
import { isString, type Spelling, valueReader } from '../../formats/read/text/values.js';
import { plainCell, unescapeCopy } from '../../formats/write/text-values.js';
import { type Field, storageOf, storageSql } from '../../model/field.js';
import { isNumber } from '../../model/positions.js';
import type { Input } from './unify.js';

/** Converts one non-null cell. Both the argument and the result are in COPY's text format. */
type Conversion = (cell: string, row: number) => string;

/** Returns the converted rows. `columns` holds the table's column for each field of the input. */
export function convertRows(
  input: Input,
  columns: readonly Field[],
  spelling: Spelling,
  notes: string[] = [],
): AsyncIterable<CopyChunk> {
  const { fields } = input.table;
  const changes = fields.flatMap((field, from) => {
    const own = { ...spelling, onTime: leapSecondNote(field.name, notes) };
    const convert = withNulls(field, input.nulls, conversionOf(field, columns[from]!, own));
    return convert ? [{ from, convert }] : [];
  });
  if (changes.length === 0) return input.table.chunks();

  let row = 0;
  return mapRows(input.table.chunks(), (cells) => {
    row++;
    for (const { from, convert } of changes) {
      try {
        cells[from] = cells[from] === COPY_NULL ? COPY_NULL : convert(cells[from]!, row);
      } catch (error) {
        throw locate(error, input, `row ${row}`, fields[from]!.name);
      }
    }
    return cells;
  });
}

/**
 * Wraps a conversion so that the `--null` values become NULL. Numbers are compared by value,
 * because a binary format stores no text to compare.
 */
function withNulls(field: Field, nulls: readonly string[] = [], convert?: Conversion) {
  if (nulls.length === 0 || !(isNumber(field) || isString(field))) return convert;
  const { type } = storageOf(field);
  const valueOf = (cell: string) =>
    type === 'float4' ? Math.fround(Number(cell)) : type === 'float8' ? Number(cell) : cell;
  const values = nulls.filter((text) => text.trim() !== '').map((text) => valueOf(copyText(text)));
  return (cell: string, row: number) =>
    values.some((value) => value === valueOf(cell)) ? COPY_NULL : (convert?.(cell, row) ?? cell);
}

const LOSSLESS = /^(int2 (int4|int8|float8)|int4 (int8|float8))$/;

/**
 * Returns the conversion between two types, or undefined if PostgreSQL can read the unchanged text
 * as the same value in the new type.
 */
function conversionOf(from: Field, to: Field, spelling: Spelling): Conversion | undefined {
  if (storageSql(from) === storageSql(to)) return undefined;
  const [source, target] = [storageOf(from), storageOf(to)];
  const pair = source.array === target.array ? `${source.type} ${target.type}` : '';
  if (LOSSLESS.test(pair)) return undefined;
  if (pair === 'int8 float8' && isNumber(from) && isNumber(to)) return exactDouble;
  const tidy = (cell: string) =>
    source.type.startsWith('float') ? shortest(cell, source.type === 'float4') : cell;
  if (pair === 'float4 float8') return tidy;
  const plain = plainCell(from);
  const read = valueReader(to, isString(from) ? spelling : { nanAsNull: true });
  return (cell) => read(plain(unescapeCopy(tidy(cell))));
}

/**
 * Rewrites floats with the fewest digits that identify them. A reader may write the float 1.1 as
 * `110000002e-8`, which would be a different value in any other type.
 */
function shortest(cell: string, single: boolean): string {
  return cell.replace(/[\d.]+(e[-+]?\d+)?/gi, (text) => {
    if (!single) return String(Number(text));
    const value = Math.fround(Number(text));
    for (let digits = 6; ; digits++) {
      const rounded = Number(value.toPrecision(digits));
      if (Math.fround(rounded) === value) return String(rounded);
    }
  });
}

function exactDouble(cell: string): string {
  if (BigInt(Number(cell)) === BigInt(cell)) return cell;
  throw new BadValue(
    `${quoted(cell)} would lose digits as a double; --type can make the column text.`,
  );
}
