/** Builds the column readers of a FITS binary table from its header (FITS 4.0, section 7.3). */
import { elementCount } from '../../model/arraysize.js';
import type { Datatype, Field } from '../../model/field.js';
import { TOO_LARGE_FOR_LONG } from '../read/column.js';
import { COPY_NULL } from '../read/copy-text.js';
import {
  byteLength,
  type Element,
  fitsInteger,
  INTEGER_RANGES,
  type NumericDatatype,
  partsOf,
  readElements,
  scalarReader,
  terminatedText,
} from '../read/elements.js';
import { badFile, locate } from '../read/errors.js';
import { checkElements } from '../read/limits.js';
import {
  type ColumnKeywords,
  type FitsColumn,
  type Scaling,
  scalingOf,
  unpadded,
} from './read-column.js';
import type { TableData } from './read-data.js';

type StoredDatatype = NumericDatatype | 'char';

const DATATYPES: Readonly<Record<string, StoredDatatype>> = {
  L: 'boolean',
  X: 'bit',
  B: 'unsignedByte',
  I: 'short',
  J: 'int',
  K: 'long',
  A: 'char',
  E: 'float',
  D: 'double',
  C: 'floatComplex',
  M: 'doubleComplex',
};

/** Describes where a column's values are stored. */
interface Layout {
  readonly datatype: StoredDatatype;
  readonly offset: number;
  readonly width: number;
  /** The fastest-varying dimension comes first. It is undefined for an array in the heap. */
  readonly dimensions: readonly number[] | undefined;
  /** Returns the column's bytes and number of values in the row that starts at `row`. */
  readonly find: (bytes: Buffer, row: number) => { bytes: Buffer; count: number };
}

export async function binaryColumns(
  all: readonly ColumnKeywords[],
  data: TableData,
): Promise<FitsColumn[]> {
  let width = 0;
  const layouts = all.map((keywords) => {
    const layout = layoutOf(keywords, width, data);
    width += layout.width;
    return layout;
  });
  if (width !== data.rowBytes) {
    const reason = `The columns take ${width} bytes in a row, but NAXIS1 is ${data.rowBytes}.`;
    throw badFile(data.source.file, reason);
  }
  const columns = [];
  for (const [index, layout] of layouts.entries()) {
    const { datatype } = layout;
    columns.push(
      datatype === 'char'
        ? textColumn(all[index]!, layout)
        : await numberColumn(all[index]!, layout, datatype, data),
    );
  }
  return columns;
}

function layoutOf(keywords: ColumnKeywords, offset: number, data: TableData): Layout {
  const [, digits, pointer, code, suffix] =
    /^\s*(\d{0,10})([PQ]?)([A-Z])(\d*)/.exec(keywords.text('TFORM')?.toUpperCase() ?? '') ?? [];
  const datatype = DATATYPES[code ?? ''];
  const repeat = digits ? Number(digits) : 1;
  if (!datatype || (pointer && repeat > 1)) throw keywords.invalid('TFORM');

  if (pointer && repeat === 1) {
    const heap = data.heapReader();
    const size = pointer === 'P' ? 4 : 8;
    const word = (bytes: Buffer, at: number) =>
      size === 4 ? bytes.readUInt32BE(at) : Number(bytes.readBigUInt64BE(at));
    const find = (bytes: Buffer, row: number) => {
      const count = word(bytes, row + offset);
      return { bytes: heap(word(bytes, row + offset + size), byteLength(datatype, count)), count };
    };
    return { datatype, offset, width: 2 * size, dimensions: undefined, find };
  }

  const dimensions = dimensionsOf(keywords, repeat, datatype === 'char' ? Number(suffix) : 0);
  const count = elementCount(dimensions);
  const length = byteLength(datatype, count);
  const find = (bytes: Buffer, row: number) => ({
    bytes: bytes.subarray(row + offset, row + offset + length),
    count,
  });
  return { datatype, offset, width: byteLength(datatype, repeat), dimensions, find };
}

/**
 * Returns a cell's dimensions. `stringLength` is the 8 in `24A8`, which by convention is an array
 * of 8-character strings.
 */
function dimensionsOf(keywords: ColumnKeywords, repeat: number, stringLength: number): number[] {
  const text = keywords.text('TDIM')?.replace(/\s/g, '');
  if (text === undefined || repeat === 0) {
    const isArray = stringLength < repeat && repeat % stringLength === 0;
    return isArray ? [stringLength, repeat / stringLength] : [repeat];
  }
  const dimensions = /^\((\d{1,10}(?:,\d{1,10})*)\)$/.exec(text)?.[1]!.split(',').map(Number);
  if (!dimensions || elementCount(dimensions) > repeat) throw keywords.invalid('TDIM');
  return elementCount(dimensions) === 0 ? [0] : dimensions;
}

function arraysizeOf({ dimensions }: Layout): string {
  return dimensions === undefined || dimensions[0] === 0 ? '*' : dimensions.join('x');
}

function textColumn(keywords: ColumnKeywords, layout: Layout): FitsColumn {
  const { find, dimensions = [] } = layout;
  const field: Field = { ...keywords.metadata(), datatype: 'char', arraysize: arraysizeOf(layout) };
  const text = (bytes: Buffer) => unpadded(terminatedText(bytes));
  if (dimensions.length < 2) {
    return { field, reader: (column) => (bytes, row) => column.text(text(find(bytes, row).bytes)) };
  }
  const [length, count] = [dimensions[0]!, elementCount(dimensions.slice(1))];
  const strings = (cell: Buffer) =>
    Array.from(
      { length: count },
      (_, i) => text(cell.subarray(i * length, (i + 1) * length)) ?? '',
    );
  return {
    field,
    reader: (column) => (bytes, row) => column.texts(strings(find(bytes, row).bytes)),
  };
}

async function numberColumn(
  keywords: ColumnKeywords,
  layout: Layout,
  stored: NumericDatatype,
  data: TableData,
): Promise<FitsColumn> {
  const scaling = scalingOf(keywords, stored);
  const blank = blankOf(keywords, stored, scaling);
  const physical = (element: Element) =>
    element === null || element === blank ? null : scaling.apply(element);
  const elementsAt = (bytes: Buffer, row: number) => {
    const cell = layout.find(bytes, row);
    checkElements(cell.count, data.source.file);
    return readElements(stored, cell.bytes, 0, cell.count).map(physical);
  };
  const metadata = keywords.metadata();
  const arraysize = arraysizeOf(layout) === '1' ? undefined : arraysizeOf(layout);

  if (scaling.mayOverflow && !(await allFitLong(data, elementsAt, metadata.name))) {
    return {
      field: { ...metadata, datatype: 'char', arraysize: arraysize ? `20x${arraysize}` : '20*' },
      reader(column) {
        column.note(TOO_LARGE_FOR_LONG);
        if (arraysize) return (bytes, row) => column.texts(elementsAt(bytes, row));
        return (bytes, row) => column.text(elementsAt(bytes, row)[0] ?? null);
      },
    };
  }

  const { datatype } = scaling;
  const nullMarker = blank && INTEGER_RANGES[datatype] && scaling.apply(blank);
  const nullValue =
    nullMarker && fitsInteger(BigInt(nullMarker), datatype) ? nullMarker : undefined;
  const field = { ...metadata, datatype, arraysize, nullValue };
  if (layout.width === 0) return { field, reader: () => () => COPY_NULL };
  if (arraysize !== undefined || partsOf(stored) === 2) {
    return { field, reader: (column) => (bytes, row) => column.array(elementsAt(bytes, row)) };
  }
  const read = scalarReader(stored);
  const { offset } = layout;
  return {
    field,
    reader: (column) => (bytes, row) => column.scalar(physical(read(bytes, row + offset))),
  };
}

/** NumPy fills a masked integer with 999999 by default, which is 16959 when cut to 16 bits. */
const NUMPY_FILLS = [999_999n, 16_959n];

/**
 * Returns the stored value that means NULL, which only integer columns have. TNULL should be the
 * stored value, but for an unsigned column astropy writes the physical one. That case is recognised
 * by a value out of range, or by NumPy's default fill value.
 */
function blankOf(keywords: ColumnKeywords, stored: Datatype, { offset = 0n }: Scaling) {
  const text = keywords.text('TNULL')?.trim() ?? '';
  if (!INTEGER_RANGES[stored] || !/^[-+]?\d+$/.test(text)) return undefined;
  const value = BigInt(text);
  const isPhysical = !fitsInteger(value, stored) || NUMPY_FILLS.includes(value);
  return String(isPhysical ? value - offset : value);
}

async function allFitLong(
  data: TableData,
  elementsAt: (bytes: Buffer, row: number) => Element[],
  name: string,
): Promise<boolean> {
  const fits = (element: Element) => element === null || fitsInteger(BigInt(element), 'long');
  let rows = 0;
  try {
    for await (const bytes of data.batches()) {
      for (let row = 0; row < bytes.length; row += data.rowBytes, rows++) {
        if (!elementsAt(bytes, row).every(fits)) return false;
      }
    }
  } catch (error) {
    throw locate(error, data.source.file, `row ${rows + 1}`, name);
  }
  return true;
}
