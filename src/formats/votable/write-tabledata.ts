/** Encodes result rows as TABLEDATA (VOTable 1.5, sections 5.1 and 6). */
import { escapeXml } from '../../base/xml.js';
import { type Field, storageOf } from '../../model/field.js';
import { partsOf } from '../read/elements.js';
import { nullCollisionError, nullElementError } from '../write/binary-rows.js';
import type { RowEncoder } from '../write/encode-rows.js';
import {
  checkElementCount,
  checkPaddedSize,
  checkWidth,
  isFloat,
  isText,
  shapeOf,
} from '../write/shape.js';
import { type CellFormat, styled, textRowEncoder, type ValueStyle } from '../write/text-rows.js';
import { flatElements, plainCell, plainScalar } from '../write/text-values.js';
import { isStringArray } from './write-string-arrays.js';

/** `escapeXml` changes these characters, and control characters. */
export const XML_SPECIALS = '&<>\ufffe\uffff';

const LAYOUT = { before: '<TR><TD>', between: '</TD><TD>', after: '</TD></TR>\n' };

export function tabledataEncoder(fields: readonly Field[], style: ValueStyle): RowEncoder {
  return textRowEncoder(fields, LAYOUT, (field) => cellFormatOf(field, style));
}

function cellFormatOf(field: Field, style: ValueStyle): CellFormat {
  const { scalar, shortest } = styled(field, plainScalar(field), style);
  if (isStringArray(field)) {
    const json = plainCell(field, scalar);
    return { null: '', format: (text) => escapeXml(json(text)) };
  }
  const element = isText(field) ? stringFormatter(field, scalar) : numberFormatter(field, scalar);
  const { array } = storageOf(field);

  return {
    null: nullOf(field),
    format: array ? arrayFormatter(field, element) : element,
    special: XML_SPECIALS,
    shortest,
    longest: shapeOf(field).width,
  };
}

/**
 * Returns the text for NULL. It is empty, except in a fixed complex array, where astropy would
 * fail.
 */
function nullOf(field: Field): string {
  const { step, variable } = shapeOf(field);
  if (partsOf(field.datatype) === 1 || field.arraysize === undefined || variable) return '';
  checkPaddedSize(step * 'NaN '.length);
  return 'NaN '.repeat(step).trimEnd();
}

type Formatter = (text: string | null) => string;

function arrayFormatter(field: Field, element: Formatter): (text: string) => string {
  const shape = shapeOf(field);
  return (text) => {
    const elements = flatElements(text);
    checkElementCount(field, shape, elements.length);
    return elements.map(element).join(' ');
  };
}

function stringFormatter(field: Field, scalar: (text: string) => string): Formatter {
  const shape = shapeOf(field);
  return (text) => {
    const value = text === null ? '' : scalar(text);
    checkWidth(field, shape, value.length);
    return escapeXml(value);
  };
}

function numberFormatter(field: Field, scalar: (text: string) => string): Formatter {
  if (field.datatype === 'boolean') return (text) => (text === null ? '?' : text.toUpperCase());
  if (isFloat(field)) {
    return (text) => {
      if (text === 'Infinity') return '+Inf';
      return text === '-Infinity' ? '-Inf' : scalar(text ?? 'NaN');
    };
  }
  return (text) => {
    if (text === field.nullValue) throw nullCollisionError(field);
    const value = text ?? field.nullValue;
    if (value === undefined) throw nullElementError(field);
    if (field.datatype !== 'bit') return value;
    return value === 't' ? '1' : '0';
  };
}
