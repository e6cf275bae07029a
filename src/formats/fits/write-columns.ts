/**
 * Lays out the columns of a FITS binary table from statistics on all rows (FITS 4.0, section 7.3).
 */
import { elementCount } from '../../model/arraysize.js';
import { type Datatype, type Field, storageOf } from '../../model/field.js';
import { partsOf } from '../read/elements.js';
import {
  type BinaryColumn,
  binaryColumn,
  elementSize,
  elementWriter,
  fixedSize,
  type ValueWriter,
} from '../write/binary-rows.js';
import { countElements, visitElements } from '../write/binary-values.js';
import { checkElementCount, isText, shapeOf } from '../write/shape.js';
import type { ColumnSurvey } from '../write/survey.js';
import { type CardValue, LONGEST_VALUE, printable } from './write-header.js';

const TYPE_CODES: Readonly<Record<Datatype, string>> = {
  boolean: 'L',
  bit: 'X',
  unsignedByte: 'B',
  short: 'I',
  int: 'J',
  long: 'K',
  char: 'A',
  unicodeChar: 'A',
  float: 'E',
  double: 'D',
  floatComplex: 'C',
  doubleComplex: 'M',
};

export interface FitsColumn extends BinaryColumn {
  /** The column takes this many bytes in each row. */
  readonly size: number;
  readonly keywords: Readonly<Record<string, CardValue>>;
  /** Writes a cell's data to the heap. Only variable-length arrays have this. */
  readonly writeHeap?: ValueWriter;
}

export interface FitsLayout {
  readonly columns: readonly FitsColumn[];
  readonly heapSize: number;
}

/**
 * Variable-length arrays are written to the heap in cell order, so all columns share one offset.
 */
interface Heap {
  /** Is true if the array descriptors need 64 bits. */
  readonly large: boolean;
  offset: number;
}

export function layOut(surveys: readonly ColumnSurvey[]): FitsLayout {
  const fields = surveys.map(storedField);
  const heapSize = fields.reduce(
    (sum, field, i) => sum + (isOnHeap(field) ? surveys[i]!.allElements * elementSize(field) : 0),
    0,
  );
  const heap = { large: heapSize >= 2 ** 31, offset: 0 };
  const columns = fields.map((field, i) => {
    if (isText(field)) return stringColumn(field, surveys[i]!);
    return isOnHeap(field) ? heapColumn(field, surveys[i]!, heap) : fixedColumn(field);
  });
  return { columns, heapSize };
}

function isOnHeap(field: Field): boolean {
  return !isText(field) && shapeOf(field).variable;
}

/**
 * Returns the field as FITS stores it. An integer column with NULLs gets an unused TNULL value.
 * Bits usually become booleans, because readers return even a single `X` as an array.
 */
function storedField(survey: ColumnSurvey): Field {
  const { field, candidates } = survey;
  const { variable, dimensions } = shapeOf(field);
  if (field.datatype === 'bit' && (variable || dimensions.length !== 1 || hasNull(survey))) {
    return { ...field, datatype: 'boolean' };
  }
  const needsNull = variable ? survey.hasNullElement : hasNull(survey);
  return candidates && needsNull ? candidates.choose(true) : { ...field, nullValue: undefined };
}

function hasNull({ hasNullCell, hasNullElement }: ColumnSurvey): boolean {
  return hasNullCell || hasNullElement;
}

function nullKeyword({ nullValue }: Field): CardValue {
  return nullValue === undefined ? undefined : BigInt(nullValue);
}

function dimensionsKeyword(dimensions: readonly number[]): CardValue {
  return dimensions.length > 1 ? `(${dimensions.join(',')})` : undefined;
}

function fixedColumn(field: Field): FitsColumn {
  const { step, dimensions } = shapeOf(field);
  const repeat = field.arraysize === undefined ? '' : step / partsOf(field.datatype);
  return {
    ...binaryColumn(field),
    size: fixedSize(field),
    keywords: {
      TFORM: `${repeat}${TYPE_CODES[field.datatype]}`,
      TDIM: dimensionsKeyword(dimensions.slice(partsOf(field.datatype) - 1)),
      TNULL: nullKeyword(field),
    },
  };
}

/**
 * Lays out a variable-length array (section 7.3.5). It is flattened, since TDIM is a fixed shape.
 */
function heapColumn(field: Field, survey: ColumnSurvey, heap: Heap): FitsColumn {
  const shape = shapeOf(field);
  const element = elementWriter(field);
  const parts = partsOf(field.datatype);
  const form = `${TYPE_CODES[field.datatype]}(${Math.ceil(survey.maxElements / parts)})`;
  return {
    size: heap.large ? 16 : 8,
    keywords: { TFORM: (heap.large ? 'Q' : 'P') + form, TNULL: nullKeyword(field) },
    verbatim: 0,
    write({ view }, at, length, out) {
      const count = length < 0 ? 0 : countElements(view, at);
      checkElementCount(field, shape, count);
      if (heap.large) out.int32(0);
      out.int32(count / parts);
      if (heap.large) out.int32(Math.floor(heap.offset / 2 ** 32));
      out.int32(heap.offset | 0);
      heap.offset += count * elementSize(field);
    },
    writeHeap(source, at, length, out) {
      if (length >= 0) visitElements(source, at, element, out);
    },
  };
}

/**
 * Lays out a string column, as wide as its declaration or its longest value in UTF-8. FITS allows
 * only ASCII, but astropy reads UTF-8 back. A variable array is padded with empty strings.
 */
function stringColumn(field: Field, survey: ColumnSurvey): FitsColumn {
  const shape = shapeOf(field);
  const width = Math.max(shape.padded ? shape.width : 1, survey.longestBytes);
  const slices = shape.variable ? [Math.max(1, Math.ceil(survey.maxElements / shape.step))] : [];
  const dimensions = [width, ...shape.dimensions, ...slices];
  const size = elementCount(dimensions);
  const string = elementWriter(
    { ...field, datatype: 'char', arraysize: `${width}` },
    { utf8: true },
  );
  const strings: ValueWriter = (source, at, length, out) => {
    const end = out.length + size;
    if (length >= 0) {
      checkElementCount(field, shape, countElements(source.view, at));
      visitElements(source, at, string, out);
    }
    out.repeat(0, end - out.length);
  };
  return {
    size,
    keywords: { TFORM: `${size}A`, TDIM: dimensionsKeyword(dimensions) },
    verbatim: 0,
    write: storageOf(field).array ? strings : string,
  };
}

/** Shortens the names to fit one card each, and keeps them distinct, as astropy requires. */
export function columnNames(fields: readonly Field[]): string[] {
  const taken = new Set(fields.map(({ name }) => name));
  return fields.map(({ name }) => {
    const stem = printable(name).trim() || 'col';
    if (stem === name && fitsOneCard(name)) return name;
    for (let n = 1; ; n++) {
      const suffix = n === 1 ? '' : `_${n}`;
      let start = stem.slice(0, LONGEST_VALUE);
      while (!fitsOneCard(start + suffix)) start = start.slice(0, -1);
      const fresh = start.trimEnd() + suffix;
      if (taken.has(fresh)) continue;
      taken.add(fresh);
      return fresh;
    }
  });
}

function fitsOneCard(text: string): boolean {
  return text.replaceAll("'", "''").length <= LONGEST_VALUE;
}
