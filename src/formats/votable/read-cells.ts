/** Converts a VOTable cell, given as text or as bytes, to a COPY cell (VOTable 1.5, section 6). */
import { type Arraysize, elementCount, parseArraysize } from '../../model/arraysize.js';
import { type Field, storageOf } from '../../model/field.js';
import type { Column } from '../read/column.js';
import { COPY_NULL } from '../read/copy-text.js';
import {
  byteLength,
  type Element,
  fitsInteger,
  INTEGER_RANGES,
  isNumeric,
  type NumericDatatype,
  readElements,
  scalarReader,
  terminatedText,
} from '../read/elements.js';
import { BadValue, quoted } from '../read/errors.js';
import { checkElements } from '../read/limits.js';
import type { InputFile } from '../read/reader.js';
import { type ElementParser, elementParser } from './read-elements.js';
import type { DeclaredField } from './read-metadata.js';

export interface CellReader {
  fromText(text: string): string;
  /** Reads `count` values. The caller has checked that they lie within `bytes`. */
  fromBytes(bytes: Buffer, at: number, count: number): string;
}

/** Returns the field under which a declared field's values are stored. */
export function fieldOf(declared: DeclaredField): Field {
  const { trimsToFit, ...field } = declared;
  const { datatype } = field;
  const nullMarker = INTEGER_RANGES[datatype] && nullElement(declared);
  return {
    ...field,
    arraysize: arraysizeOf(declared),
    nullValue: nullMarker && fitsInteger(BigInt(nullMarker), datatype) ? nullMarker : undefined,
  };
}

function arraysizeOf({ datatype, arraysize }: DeclaredField): string | undefined {
  const { fixed, limit } = parseArraysize(arraysize)!;
  // STILTS declares a column that is all empty with a length of 0, which other readers refuse.
  if (fixed.includes(0) || limit === 0) return '*';
  if (!isNumeric(datatype)) return arraysize ?? '1';
  // Section 2.2 advises against arraysize="1". Writers that use it mean a scalar.
  return arraysize === '1' ? undefined : arraysize;
}

/** Parses `VALUES null`. Returns undefined if it is not a value of the datatype. */
function nullElement({ datatype, nullValue }: DeclaredField): string | undefined {
  if (nullValue === undefined || !isNumeric(datatype)) return nullValue;
  try {
    return elementParser(datatype)(nullValue.trim()) ?? undefined;
  } catch (error) {
    if (error instanceof BadValue) return undefined;
    throw error;
  }
}

export function cellReader(declared: DeclaredField, column: Column, file: InputFile): CellReader {
  const { datatype } = declared;
  if (isNumeric(datatype)) return numberReader(datatype, declared, column, file);
  const decode = (bytes: Buffer, at: number, count: number) => {
    const slice = bytes.subarray(at, at + byteLength(datatype, count));
    return datatype === 'char' ? terminatedText(slice) : ucs2Text(slice);
  };
  const arraysize = parseArraysize(column.field.arraysize)!;
  return storageOf(column.field).array
    ? stringArrayReader(declared, arraysize, decode, column, file)
    : stringReader(declared, arraysize, decode, column);
}

function numberReader(
  datatype: NumericDatatype,
  declared: DeclaredField,
  column: Column,
  file: InputFile,
): CellReader {
  const parse = withNullWords(elementParser(datatype), column);
  const accept = elementFilter(declared, column);
  if (!storageOf(column.field).array) {
    const read = scalarReader(datatype);
    return {
      fromText(text) {
        const token = text.trim();
        return token === '' ? COPY_NULL : column.scalar(accept(parse(token)));
      },
      fromBytes: (bytes, at) => column.scalar(accept(read(bytes, at))),
    };
  }
  // Commas are not in the standard, but astropy reads them.
  const pattern = datatype === 'bit' ? /[^\s,]/g : /[^\s,]+/g;
  return {
    fromText(text) {
      const elements: Element[] = [];
      for (const [token] of text.matchAll(pattern)) {
        checkElements(elements.push(accept(parse(token))), file);
      }
      return elements.length === 0 ? COPY_NULL : column.array(elements);
    },
    fromBytes(bytes, at, count) {
      checkElements(count, file);
      return column.array(readElements(datatype, bytes, at, count).map(accept));
    },
  };
}

/** IRSA's VOTables write a missing number like this. astropy and STILTS read it as null. */
const NULL_WORD = /^(?:null|--?)$/i;

function withNullWords(parse: ElementParser, column: Column): ElementParser {
  return (token) => {
    if (token.length > 'null'.length || !NULL_WORD.test(token)) return parse(token);
    column.note(`has ${quoted(token)} in place of some values, which were read as NULL`);
    return null;
  };
}

/** Returns a function that turns the declared null value into NULL and checks integer ranges. */
function elementFilter(declared: DeclaredField, column: Column): (element: Element) => Element {
  const { datatype, trimsToFit } = declared;
  const nullMarker = nullElement(declared);
  const range = INTEGER_RANGES[datatype];
  if (range) {
    const [min, max] = range;
    const safeLength = String(max).length - 1;
    return (element) => {
      if (element === null || element === nullMarker) return null;
      if (element.length <= safeLength && (min < 0n || element[0] !== '-')) return element;
      const value = BigInt(element);
      if (value >= min && value <= max) return element;
      if (!trimsToFit) throw new BadValue(`${quoted(element)} is beyond the range of ${datatype}.`);
      column.note(
        `has values beyond the range of ${datatype}; as in astropy, each is now the nearest within it`,
      );
      return String(value < min ? min : max);
    };
  }
  if (nullMarker === undefined || datatype === 'boolean' || datatype === 'bit')
    return (element) => element;
  const round = datatype.startsWith('float') ? Math.fround : Number;
  const value = round(Number(nullMarker));
  return (element) => (element === nullMarker || round(Number(element)) === value ? null : element);
}

type DecodeText = (bytes: Buffer, at: number, count: number) => string;

function ucs2Text(bytes: Buffer): string {
  return Buffer.from(bytes).swap16().toString('utf16le').split('\0', 1)[0]!;
}

function stringReader(
  declared: DeclaredField,
  { fixed, limit }: Arraysize,
  decode: DecodeText,
  column: Column,
): CellReader {
  const longest = column.field.xtype === 'timestamp' ? Infinity : (fixed[0] ?? limit ?? Infinity);
  const cell = (text: string) => {
    if (text === declared.nullValue) return COPY_NULL;
    return column.text(text.length > longest ? overlong(text) : text);
  };
  const overlong = (text: string) => {
    // Old files leave out the arraysize of a string, and an emoji takes two units of UCS-2.
    const trims = declared.trimsToFit && declared.arraysize !== undefined;
    const kept = trims ? firstCharacters(text, longest) : text;
    if (kept.length > longest) column.widen({ arraysize: '*' });
    if (text.slice(kept.length).trim() !== '') {
      column.note(`has text longer than its arraysize; as in astropy, it is cut to ${longest}`);
    }
    return kept;
  };
  return {
    fromText: (text) => (text === '' ? COPY_NULL : cell(text)),
    fromBytes: (bytes, at, count) => cell(decode(bytes, at, count)),
  };
}

function firstCharacters(text: string, count: number): string {
  return Array.from(text.slice(0, 2 * count))
    .slice(0, count)
    .join('');
}

/**
 * Limits how many missing strings are filled in, or a one-letter cell could expand to megabytes.
 */
const MAX_DROPPED_STRINGS = 32;

/** Reads an array of strings, each of which is padded to the length of the first dimension. */
function stringArrayReader(
  { datatype }: DeclaredField,
  { fixed, variable }: Arraysize,
  decode: DecodeText,
  column: Column,
  file: InputFile,
): CellReader {
  const width = fixed[0]!;
  const step = elementCount(fixed.slice(1));
  const cell = (found: number, stringAt: (index: number) => string) => {
    // Writers drop trailing padding, and trailing empty strings with it.
    const whole = Math.max(Math.ceil(found / step), variable ? 0 : 1) * step;
    const count = Math.min(whole, found + MAX_DROPPED_STRINGS);
    checkElements(count, file);
    const strings = Array.from({ length: count }, (_, i) =>
      i < found ? stringAt(i).trimEnd() : '',
    );
    return column.texts(strings);
  };
  return {
    fromText(text) {
      if (text === '') return COPY_NULL;
      return cell(Math.ceil(text.length / width), (i) => text.slice(i * width, (i + 1) * width));
    },
    fromBytes: (bytes, at, count) =>
      cell(count / width, (i) => decode(bytes, at + byteLength(datatype, i * width), width)),
  };
}
