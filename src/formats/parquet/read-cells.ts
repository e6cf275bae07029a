/** Assembles the entries of a Parquet column into COPY cells, one row at a time. */
import type { Field } from '../../model/field.js';
import type { Column } from '../read/column.js';
import { COPY_NULL } from '../read/copy-text.js';
import { isNumeric } from '../read/elements.js';
import { checkElements, checkRowBytes } from '../read/limits.js';
import type { InputFile } from '../read/reader.js';
import { Damaged } from './read-bytes.js';
import type { Leaf } from './read-footer.js';
import type { ColumnCursor } from './read-pages.js';
import type { ValueType } from './read-types.js';

export type ReadCell = (cursor: ColumnCursor<string>) => string;

type Item = string | null | Item[];

/** Returns a column's field. Nested lists become JSON text, because arrays must be rectangular. */
export function fieldOf({ name, lists }: Leaf, { datatype, xtype }: ValueType): Field {
  if (lists.length > 1) return { name, datatype: 'char', arraysize: '*' };
  if (isNumeric(datatype))
    return { name, datatype, arraysize: lists.length === 1 ? '*' : undefined };
  // All strings of an array share one declared length, which is widened as they are read.
  return { name, datatype, xtype, arraysize: lists.length === 1 ? '1x*' : '*' };
}

export function cellReader(leaf: Leaf, type: ValueType, column: Column, file: InputFile): ReadCell {
  const { maxDefinition, lists } = leaf;
  const isText = !isNumeric(type.datatype);
  if (type.note) column.note(type.note);
  if (lists.length === 0) {
    const value = (cursor: ColumnCursor<string>) =>
      cursor.take() === maxDefinition ? cursor.value() : null;
    return isText
      ? (cursor) => column.text(value(cursor))
      : (cursor) => column.scalar(value(cursor));
  }
  if (lists.length > 1) column.note('holds lists of lists, so it is text in JSON');

  let longest = 1;
  return (cursor) => {
    const list = readList(cursor, leaf, file);
    if (list === null) return COPY_NULL;
    if (lists.length > 1) return column.text(json(list, type));
    const values = list as (string | null)[];
    if (!isText) return column.array(values);
    for (const value of values) {
      if (value !== null && value.length > longest)
        column.widen({ arraysize: `${(longest = value.length)}x*` });
    }
    return column.texts(values);
  };
}

/**
 * Reads one row's list. An entry's repetition level is the depth at which it starts a new item, and
 * its definition level says how much of its path is not null.
 */
function readList(
  cursor: ColumnCursor<string>,
  { lists, maxDefinition }: Leaf,
  file: InputFile,
): Item[] | null {
  const row: Item[] = [];
  const open = [row];
  let [entries, characters] = [0, 0];
  do {
    let depth = cursor.repetition();
    const definition = cursor.take();
    if (depth >= open.length || definition > maxDefinition)
      throw new Damaged('the levels of a list are wrong');
    checkElements(++entries, file);
    open.length = depth + 1;
    for (; depth < lists.length && definition >= lists[depth]! - 1; depth++) {
      const list: Item[] = [];
      open.at(-1)!.push(list);
      if (definition < lists[depth]!) break;
      open.push(list);
    }
    if (depth === lists.length && definition === maxDefinition) {
      const value = cursor.value();
      checkRowBytes((characters += value.length) / 4, file);
      open.at(-1)!.push(value);
    } else if (depth === lists.length || definition < lists[depth]! - 1) {
      open.at(-1)!.push(null);
    }
  } while (cursor.repetition() > 0);
  return row[0] as Item[] | null;
}

function json(item: Item, type: ValueType): string {
  if (Array.isArray(item)) return `[${item.map((inner) => json(inner, type)).join(',')}]`;
  if (item !== null && type.datatype === 'boolean') return String(item === 't');
  return item !== null && isNumeric(type.datatype) && Number.isFinite(Number(item))
    ? item
    : JSON.stringify(item);
}
