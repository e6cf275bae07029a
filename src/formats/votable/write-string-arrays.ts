/**
 * Writes an array of strings into a VOTable as one string of JSON, such as `["a","b c",null]`.
 *
 * VOTable can declare such an array (`arraysize="8x*"`), but astropy, and so pyvo and astroquery,
 * refuse a whole document that has one. The text is the same as in a CSV result.
 */
import { type Field, storageOf } from '../../model/field.js';
import { type BinaryColumn, binaryColumn } from '../write/binary-rows.js';
import {
  dimensionsOf,
  formatTimestamp,
  TIMESTAMP_TEXT,
  visitElements,
  type Visitor,
} from '../write/binary-values.js';
import { sourceOf } from '../write/encode-rows.js';
import { isText } from '../write/shape.js';

export function isStringArray(field: Field): boolean {
  return isText(field) && storageOf(field).array;
}

/** Returns the writer for BINARY and BINARY2. `declared` is the scalar that the FIELD declares. */
export function jsonColumn(stored: Field, declared: Field): BinaryColumn {
  const { write } = binaryColumn(declared);
  const addItem = storageOf(stored).type === 'timestamp' ? addTimestamp : addString;
  return {
    verbatim: 0,
    write(source, at, length, out) {
      if (length < 0) return write(source, at, length, out);
      const items: string[] = [];
      visitElements(source, at, addItem, items);
      const json = Buffer.from(nested(items, dimensionsOf(source.view, at)));
      write(sourceOf(json), 0, json.length, out);
    },
  };
}

const addString: Visitor<string[]> = ({ bytes }, at, length, items) => {
  items.push(length < 0 ? 'null' : JSON.stringify(bytes.toString('utf8', at, at + length)));
};

const addTimestamp: Visitor<string[]> = ({ view }, at, length, items) => {
  addString(TIMESTAMP_TEXT, 0, length < 0 ? -1 : formatTimestamp(view, at), items);
};

function nested(items: readonly string[], [length = 0, ...inner]: readonly number[]): string {
  if (inner.length === 0) return `[${items.join(',')}]`;
  const size = items.length / length;
  const group = (index: number) => nested(items.slice(index * size, (index + 1) * size), inner);
  return `[${Array.from({ length }, (_, index) => group(index)).join(',')}]`;
}
