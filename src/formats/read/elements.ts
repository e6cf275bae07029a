/** Decodes binary numbers, booleans and strings to text that PostgreSQL reads as the same value. */
import { isAscii, isUtf8 } from 'node:buffer';
import { type Datatype, isComplex } from '../../model/field.js';
import { BadValue } from './errors.js';

/** Holds a number or boolean in PostgreSQL's text form, or null for NULL. */
export type Element = string | null;

export const INTEGER_RANGES: Readonly<Partial<Record<Datatype, readonly [bigint, bigint]>>> = {
  unsignedByte: [0n, 255n],
  short: [-(2n ** 15n), 2n ** 15n - 1n],
  int: [-(2n ** 31n), 2n ** 31n - 1n],
  long: [-(2n ** 63n), 2n ** 63n - 1n],
};

export function fitsInteger(value: bigint, datatype: Datatype): boolean {
  const range = INTEGER_RANGES[datatype];
  return range !== undefined && value >= range[0] && value <= range[1];
}

/**
 * Formats a double. `JSON.stringify` returns the same digits as `String`, whose cache makes it take
 * 2.5 times as long.
 */
export function floatText(value: number): string {
  if (Object.is(value, -0)) return '-0';
  return Number.isFinite(value) ? JSON.stringify(value) : String(value);
}

const LEAST_FLOAT4_POWER = -54;
const FLOAT4_POWERS = Array.from({ length: 90 }, (_, i) => Number(`1e${LEAST_FLOAT4_POWER + i}`));

/**
 * Formats a float4 as nine digits and an exponent, which PostgreSQL rounds back to the same value.
 * With the 17 digits of `String`, a FITS table of floats took 2.7 times as long to read.
 */
export function float4Text(value: number): string {
  if (value === 0 || !Number.isFinite(value)) return floatText(value);
  const power = Math.floor(Math.log10(Math.abs(value))) - 8;
  return `${Math.round(value / FLOAT4_POWERS[power - LEAST_FLOAT4_POWER]!)}e${power}`;
}

/** Decodes text. Formats that specify ASCII often hold UTF-8, and older files hold Latin-1. */
export function bytesText(bytes: Buffer): string {
  return bytes.toString(isAscii(bytes) || !isUtf8(bytes) ? 'latin1' : 'utf8');
}

/** Decodes text up to its first NUL, which ends a string early in both FITS and VOTable. */
export function terminatedText(bytes: Buffer): string {
  const end = bytes.indexOf(0);
  return bytesText(end < 0 ? bytes : bytes.subarray(0, end));
}

export type ElementReader = (bytes: Buffer, at: number) => Element;

function readBoolean(bytes: Buffer, at: number): Element {
  const character = String.fromCharCode(bytes[at]!);
  if ('Tt1'.includes(character)) return 't';
  if ('Ff0'.includes(character)) return 'f';
  if ('\0 ?'.includes(character)) return null;
  throw new BadValue(`The byte ${bytes[at]} is not a boolean.`);
}

const readFloat: ElementReader = (bytes, at) => float4Text(bytes.readFloatBE(at));
const readDouble: ElementReader = (bytes, at) => floatText(bytes.readDoubleBE(at));

/**
 * Describes the big-endian layout of FITS and VOTable. A complex number is read as two elements.
 */
const BIG_ENDIAN = {
  boolean: { size: 1, read: readBoolean },
  unsignedByte: { size: 1, read: (bytes, at) => String(bytes.readUInt8(at)) },
  short: { size: 2, read: (bytes, at) => String(bytes.readInt16BE(at)) },
  int: { size: 4, read: (bytes, at) => String(bytes.readInt32BE(at)) },
  long: { size: 8, read: (bytes, at) => String(bytes.readBigInt64BE(at)) },
  float: { size: 4, read: readFloat },
  double: { size: 8, read: readDouble },
  floatComplex: { size: 4, read: readFloat },
  doubleComplex: { size: 8, read: readDouble },
} satisfies Record<string, { size: number; read: ElementReader }>;

/** Returns the number of elements in one value: two for a complex number, otherwise one. */
export function partsOf(datatype: Datatype): 1 | 2 {
  return isComplex(datatype) ? 2 : 1;
}

/**
 * Returns the size of `count` values in bytes. Bits are packed, and each character is one value.
 */
export function byteLength(datatype: Datatype, count: number): number {
  if (datatype === 'bit') return Math.ceil(count / 8);
  if (datatype === 'char') return count;
  if (datatype === 'unicodeChar') return 2 * count;
  return count * partsOf(datatype) * BIG_ENDIAN[datatype].size;
}

export type NumericDatatype = Exclude<Datatype, 'char' | 'unicodeChar'>;

export function isNumeric(datatype: Datatype): datatype is NumericDatatype {
  return datatype !== 'char' && datatype !== 'unicodeChar';
}

/**
 * Returns the reader for a scalar. A single bit is true if any bit of its byte is set, because
 * astropy writes 0x08 instead of the usual 0x80.
 */
export function scalarReader(datatype: NumericDatatype): ElementReader {
  if (datatype === 'bit') return (bytes, at) => (bytes[at] === 0 ? 'f' : 't');
  return BIG_ENDIAN[datatype].read;
}

export function readElements(
  datatype: NumericDatatype,
  bytes: Buffer,
  at: number,
  count: number,
): Element[] {
  const elements: Element[] = [];
  if (datatype === 'bit') {
    for (let i = 0; i < count; i++) elements.push(bitAt(bytes, at, i) ? 't' : 'f');
    return elements;
  }
  const { size, read } = BIG_ENDIAN[datatype];
  for (let i = 0; i < count * partsOf(datatype); i++) elements.push(read(bytes, at + i * size));
  return elements;
}

/** Reads one bit. Bit 0 is the most significant bit of the byte at `at`. */
export function bitAt(bytes: Buffer, at: number, bit: number): boolean {
  return (bytes[at + (bit >> 3)]! & (0x80 >> (bit & 7))) !== 0;
}
