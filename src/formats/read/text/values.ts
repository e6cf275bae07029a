/**
 * Converts a value's text to a COPY cell of a given type, or throws a `BadValue` with the reason.
 */
import { elementCount, parseArraysize } from '../../../model/arraysize.js';
import { type Datatype, type FieldType, isComplex, storageOf } from '../../../model/field.js';
import { arrayLiteral, arrayText, COPY_NULL, copyText } from '../copy-text.js';
import { fitsInteger } from '../elements.js';
import { BadValue, quoted } from '../errors.js';
import type { TimeObserver } from '../leap-seconds.js';
import { readDate } from './dates.js';
import { type DecimalMark, readNumber } from './numbers.js';
import { DATE_ORDERS, type DateOrder } from './options.js';
import { isMissing, readBoolean, readNonFinite } from './words.js';

export interface Spelling {
  readonly decimal?: DecimalMark;
  readonly dateOrder?: DateOrder;
  readonly nanAsNull?: boolean;
  /** Whether words such as `NA` mean NULL in text too. */
  readonly missingAsNull?: boolean;
  /** A reader passes `leapSecondNote` here. */
  readonly onTime?: TimeObserver;
}

/** An array may be given as its elements, or as text with spaces or brackets between them. */
export type Value = string | null | readonly Value[];

export type ValueReader = (value: Value) => string;

type ScalarReader = (text: string) => string | null;

export function valueReader(field: FieldType, spelling: Spelling): ValueReader {
  const { type, array } = storageOf(field);
  if (array) return arrayReader(field, scalarReader(field, { ...spelling, nanAsNull: false }));
  const readText = spelling.missingAsNull ? textOrMissing : copyText;
  const read = type === 'text' ? readText : scalarReader(field, spelling);
  return (value) => {
    if (value === null) return COPY_NULL;
    if (typeof value === 'string') return read(value) ?? COPY_NULL;
    throw new BadValue(`${quoted(JSON.stringify(value))} is an array, not a single value.`);
  };
}

function textOrMissing(cell: string): string | null {
  const text = cell.trim();
  return isMissing(text) || readNonFinite(text) === 'NaN' ? null : copyText(cell);
}

function arrayReader(field: FieldType, read: ScalarReader): ValueReader {
  const strings = field.datatype === 'char' || field.datatype === 'unicodeChar';
  const { fixed, variable } = parseArraysize(field.arraysize)!;
  const complex = isComplex(field.datatype) ? [2] : [];
  const dimensions = [...complex, ...fixed.slice(strings ? 1 : 0)];
  const size = elementCount(dimensions);
  return (value) => {
    if (value === null || value === '') return COPY_NULL;
    const elements =
      typeof value === 'string' ? (value.match(/[^\s,()[\]{}]+/g) ?? []) : flat(value);
    if (
      elements.length > 0 &&
      (variable ? elements.length % size !== 0 : elements.length !== size)
    ) {
      const wanted = variable ? `a multiple of ${size}` : size;
      throw new BadValue(
        `${quoted(elements.join(' '))} has ${elements.length} elements, not ${wanted}.`,
      );
    }
    const items = elements.map((element) => {
      const item = element === null ? null : read(element);
      return strings && item !== null ? arrayText(item) : item;
    });
    return copyText(arrayLiteral(items, variable ? dimensions : dimensions.slice(0, -1)));
  };
}

export function flat(value: Value): (string | null)[] {
  return value === null || typeof value === 'string' ? [value] : value.flatMap(flat);
}

function scalarReader(field: FieldType, spelling: Spelling): ScalarReader {
  const { decimal = '.', dateOrder, nanAsNull, onTime } = spelling;
  const { type } = storageOf(field);
  switch (type) {
    case 'text':
      return (text) => text;
    case 'bool':
      return orMissing('true or false', readBoolean);
    case 'timestamp':
      return orMissing('a date or time', (text) => {
        if (/^-?infinity$/.test(text)) return text;
        onTime?.(text);
        return readDate(text, dateOrder) ?? checkOrder(text, dateOrder);
      });
    case 'float4':
    case 'float8':
      return orMissing(`a number of type ${field.datatype}`, (text) => {
        const number = readFloat(text, decimal, type === 'float4');
        return number === 'NaN' && nanAsNull ? null : number;
      });
    default:
      return orMissing(`an integer of type ${field.datatype}`, (text) =>
        readInteger(text, decimal, field.datatype),
      );
  }
}

function orMissing(what: string, read: (text: string) => string | null | undefined): ScalarReader {
  return (cell) => {
    const text = cell.trim();
    const value = read(text);
    if (value !== undefined) return value;
    if (isMissing(text) || readNonFinite(text) === 'NaN') return null;
    throw new BadValue(`${quoted(cell)} is not ${what}.`);
  };
}

/** Throws a specific error for a date that could be read if its order were known. */
function checkOrder(text: string, order: DateOrder | undefined): undefined {
  const fitting = DATE_ORDERS.filter((each) => readDate(text, each) !== undefined);
  if (order !== undefined || fitting.length === 0) return undefined;
  throw new BadValue(`${quoted(text)} needs ${dateOrderFlags(fitting)}.`);
}

export function dateOrderFlags(orders: readonly DateOrder[]): string {
  return orders.map((order) => `--date-order ${order}`).join(' or ');
}

function readFloat(text: string, decimal: DecimalMark, single: boolean): string | undefined {
  const plain = decimal === '.' && /^-?\d+(\.\d+)?$/.test(text);
  const number = plain ? text : readNumber(text, decimal);
  if (number === undefined) return readNonFinite(text);
  const value = single ? Math.fround(Number(number)) : Number(number);
  // PostgreSQL refuses a number that is too small, where other software rounds it to zero.
  if (value === 0) return Object.is(value, -0) ? '-0' : '0';
  return Number.isFinite(value) ? number : undefined;
}

/** Reads an integer. Whole numbers written as `12.0` or `1.2e1` are accepted. */
function readInteger(text: string, decimal: DecimalMark, datatype: Datatype) {
  const number = /^-?\d+$/.test(text) ? text : (readNumber(text, decimal) ?? '');
  const match = /^([-+]?)(\d*)\.?(\d*)(?:e([-+]?\d\d?))?$/.exec(number);
  if (match === null || number === '' || number.length > 80) return undefined;
  const [, sign, whole, fraction = '', exponent = 0] = match;
  const digits = BigInt(`${sign}${whole}${fraction}`);
  const shift = Number(exponent) - fraction.length;
  const scale = 10n ** BigInt(Math.abs(shift));
  if (shift < 0 && digits % scale !== 0n) return undefined;
  const value = shift < 0 ? digits / scale : digits * scale;
  return fitsInteger(value, datatype) ? String(value) : undefined;
}

/** Tests whether a field holds single strings, and not timestamps or arrays of strings. */
export function isString(field: FieldType): boolean {
  const { type, array } = storageOf(field);
  return type === 'text' && !array;
}

/** Returns the field, widened to Unicode or to a greater length if it cannot hold this text. */
export function widenToHold<Text extends FieldType>(field: Text, text: string): Text {
  if (field.datatype === 'char' && /[^\0-\x7f]/.test(text)) {
    return widenToHold({ ...field, datatype: 'unicodeChar' }, text);
  }
  const { arraysize = '1' } = field;
  if (arraysize === '*' || !(text.length > parseInt(arraysize, 10))) return field;
  const longer = arraysize.includes('x') ? arraysize.replace(/^\d+/, `${text.length}`) : '*';
  return { ...field, arraysize: longer };
}
