/** Builds the column readers of a FITS ASCII table from its header (FITS 4.0, section 7.2). */
import type { Datatype } from '../../model/field.js';
import { bytesText, type Element, fitsInteger, floatText } from '../read/elements.js';
import { BadValue, quoted } from '../read/errors.js';
import {
  type ColumnKeywords,
  type FitsColumn,
  fortranNumber,
  scalingOf,
  unpadded,
} from './read-column.js';

export function asciiColumn(keywords: ColumnKeywords, rowBytes: number): FitsColumn {
  const [, code, digits, decimals = '0'] =
    /^\s*([AIFED])([1-9]\d{0,8})(?:\.(\d{1,3}))?$/.exec(keywords.text('TFORM') ?? '') ?? [];
  if (code === undefined) throw keywords.invalid('TFORM');
  const [offset, width] = [keywords.count('TBCOL') - 1, Number(digits)];
  if (offset < 0 || offset + width > rowBytes) throw keywords.invalid('TBCOL');

  const blank = keywords.text('TNULL')?.trim();
  const textAt = (bytes: Buffer, row: number) => {
    const text = unpadded(bytesText(bytes.subarray(row + offset, row + offset + width)));
    return text?.trimStart() === blank ? null : text;
  };
  if (code === 'A') {
    return {
      field: { ...keywords.metadata(), datatype: 'char', arraysize: digits },
      reader: (column) => (bytes, row) => column.text(textAt(bytes, row)),
    };
  }

  const stored: Datatype = code !== 'I' ? 'double' : width < 10 ? 'int' : 'long';
  const scaling = scalingOf(keywords, stored);
  const physical = (text: string): Element => {
    const element = scaling.apply(code === 'I' ? integerOf(text) : realOf(text, Number(decimals)));
    if (scaling.datatype !== 'long' || fitsInteger(BigInt(element), 'long')) return element;
    throw new BadValue(`${quoted(element)} is too large for a long.`);
  };
  return {
    field: { ...keywords.metadata(), datatype: scaling.datatype },
    reader: (column) => (bytes, row) => {
      const text = textAt(bytes, row);
      return column.scalar(text === null ? null : physical(text.trim()));
    },
  };
}

function integerOf(text: string): string {
  if (/^[-+]?\d{1,40}$/.test(text)) return String(BigInt(text));
  throw new BadValue(`${quoted(text)} is not an integer.`);
}

/**
 * Parses a real number. If it has no decimal point, one is implied `decimals` digits from its end.
 */
function realOf(text: string, decimals: number): string {
  if (/^nan$/i.test(text)) return 'NaN';
  const value = fortranNumber(text);
  if (Number.isNaN(value)) throw new BadValue(`${quoted(text)} is not a number.`);
  return floatText(text.includes('.') ? value : value / 10 ** decimals);
}
