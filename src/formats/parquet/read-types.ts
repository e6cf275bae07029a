/** Maps each Parquet type to a VOTable datatype and a converter (Parquet's "LogicalTypes.md"). */
import { isUtf8 } from 'node:buffer';
import type { LogicalType, SchemaElement } from 'hyparquet';
import { parseFloat16 } from 'hyparquet/src/convert.js';
import type { Datatype } from '../../model/field.js';
import { TOO_LARGE_FOR_LONG } from '../read/column.js';
import { bytesText, fitsInteger, float4Text, floatText } from '../read/elements.js';
import { BadValue } from '../read/errors.js';
import { Damaged } from './read-bytes.js';
import type { Physical } from './read-encodings.js';

export interface ValueType {
  readonly datatype: Datatype;
  readonly xtype?: string;
  readonly convert: (value: Physical) => string;
  /** Completes a note to the user that starts with the column's name. */
  readonly note?: string;
  /** This type applies only if every value passes `test`. If one fails, `otherwise` applies. */
  readonly condition?: {
    readonly test: (value: Physical) => boolean;
    readonly otherwise: ValueType;
  };
}

const TEXT: ValueType = { datatype: 'char', convert: (value) => bytesText(value as Buffer) };

const HEXADECIMAL: ValueType = {
  datatype: 'char',
  convert: (value) => (value as Buffer).toString('hex'),
  note: 'holds bytes that are not text, so they are given in hexadecimal',
};

/** astropy and older writers store text as plain bytes, padded with NULs if of fixed length. */
const UNMARKED_BYTES: ValueType = {
  datatype: 'char',
  convert: (value) => withoutPadding(value as Buffer).toString(),
  condition: {
    test: (value) => isUtf8(value as Buffer) && !withoutPadding(value as Buffer).includes(0),
    otherwise: HEXADECIMAL,
  },
};

function withoutPadding(bytes: Buffer): Buffer {
  return bytes.subarray(0, bytes.findLastIndex((byte) => byte !== 0) + 1);
}

export function valueTypeOf(element: SchemaElement): ValueType {
  const logical = element.logical_type?.type ? element.logical_type : legacyType(element);
  switch (element.type) {
    case 'BOOLEAN':
      return { datatype: 'boolean', convert: (value) => (value ? 't' : 'f') };
    case 'FLOAT':
      return { datatype: 'float', convert: (value) => float4Text(value as number) };
    case 'DOUBLE':
      return { datatype: 'double', convert: (value) => floatText(value as number) };
    case 'INT32':
    case 'INT64':
      return integerType(element.type === 'INT32' ? 32 : 64, logical);
    case 'INT96':
      return timestampType((value) => int96Nanoseconds(value as Buffer), 1n);
    case 'BYTE_ARRAY':
    case 'FIXED_LEN_BYTE_ARRAY':
      return bytesType(logical);
    default:
      throw new Damaged('a column has no type');
  }
}

/** Derives a logical type from the "converted type", which is all that older writers set. */
function legacyType({
  converted_type: name,
  scale = 0,
  precision = 38,
}: SchemaElement): LogicalType | undefined {
  const [kind, detail] = typeof name === 'string' ? name.split('_') : [];
  if (kind === 'INT' || kind === 'UINT') {
    return { type: 'INTEGER', bitWidth: Number(detail), isSigned: kind === 'INT' };
  }
  if (kind === 'TIME' || kind === 'TIMESTAMP') {
    return { type: kind, isAdjustedToUTC: true, unit: detail === 'MILLIS' ? 'MILLIS' : 'MICROS' };
  }
  if (kind === 'DECIMAL') return { type: kind, scale, precision };
  if (kind === 'UTF8') return { type: 'STRING' };
  if (
    kind === 'DATE' ||
    kind === 'ENUM' ||
    kind === 'JSON' ||
    kind === 'BSON' ||
    kind === 'INTERVAL'
  ) {
    return { type: kind };
  }
  return undefined;
}

const NANOSECONDS = { MILLIS: 1_000_000n, MICROS: 1000n, NANOS: 1n };
const DAY = 86_400_000_000_000n;

const toBigInt = (value: Physical) => BigInt(value as number | bigint);
const digits = (value: Physical) => String(value);

function integerType(bits: 32 | 64, logical: LogicalType | undefined): ValueType {
  switch (logical?.type) {
    case 'DECIMAL':
      return decimalType(
        toBigInt,
        logical.scale,
        bits === 32 ? 9 : Math.min(logical.precision, 18),
      );
    case 'DATE':
      return timestampType(toBigInt, DAY);
    case 'TIMESTAMP':
      return timestampType(toBigInt, NANOSECONDS[logical.unit]);
    case 'TIME': {
      const unit = NANOSECONDS[logical.unit];
      return { datatype: 'char', convert: (value) => timeText(toBigInt(value) * unit) };
    }
    case 'INTEGER':
      if (bits === 32 && logical.bitWidth < 32)
        return narrowType(logical.bitWidth, logical.isSigned);
      if (logical.isSigned) break;
      if (bits === 32)
        return { datatype: 'long', convert: (value) => String((value as number) >>> 0) };
      return longOrText((value) => BigInt.asUintN(64, value as bigint));
    default:
  }
  return { datatype: bits === 32 ? 'int' : 'long', convert: digits };
}

function narrowType(bitWidth: number, isSigned: boolean): ValueType {
  if (bitWidth > 8 && !isSigned) return { datatype: 'int', convert: digits };
  const [datatype, min, max] = isSigned
    ? (['short', -32768, 32767] as const)
    : (['unsignedByte', 0, 255] as const);
  return {
    datatype,
    convert(value) {
      if ((value as number) >= min && (value as number) <= max) return digits(value);
      throw new BadValue(`${digits(value)} does not fit in the ${bitWidth} bits of its type.`);
    },
  };
}

function bytesType(logical: LogicalType | undefined): ValueType {
  switch (logical?.type) {
    case undefined:
      return UNMARKED_BYTES;
    case 'STRING':
    case 'ENUM':
    case 'JSON':
      return TEXT;
    case 'DECIMAL':
      return decimalType(
        (value) => signedInteger(value as Buffer),
        logical.scale,
        logical.precision,
        true,
      );
    case 'UUID':
      return {
        datatype: 'char',
        convert: (value) =>
          HEXADECIMAL.convert(value).replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-'),
      };
    case 'FLOAT16':
      return { datatype: 'float', convert: (value) => floatText(parseFloat16(value as Buffer)!) };
    default:
      return HEXADECIMAL;
  }
}

function longOrText(integerOf: (value: Physical) => bigint): ValueType {
  const convert = (value: Physical) => String(integerOf(value));
  const test = (value: Physical) => fitsInteger(integerOf(value), 'long');
  return {
    datatype: 'long',
    convert,
    condition: { test, otherwise: { datatype: 'char', convert, note: TOO_LARGE_FOR_LONG } },
  };
}

const MAX_DECIMAL_BYTES = 32;
const MAX_DECIMAL_DIGITS = 77;
const DOUBLE_DIGITS = 15;

function decimalType(
  unscaled: (value: Physical) => bigint,
  scale: number,
  precision: number,
  mayOverflow = false,
): ValueType {
  if (!Number.isInteger(scale) || Math.abs(scale) > MAX_DECIMAL_DIGITS) {
    throw new Damaged('the scale of a decimal is wrong');
  }
  if (scale === 0)
    return mayOverflow ? longOrText(unscaled) : { datatype: 'long', convert: digits };
  return {
    datatype: 'double',
    convert: (value) => `${unscaled(value)}e${-scale}`,
    note:
      precision > DOUBLE_DIGITS
        ? `is a decimal of ${precision} digits; a double keeps ${DOUBLE_DIGITS}`
        : undefined,
  };
}

/** Reads a big-endian integer in two's complement. */
function signedInteger(bytes: Buffer): bigint {
  if (bytes.length > MAX_DECIMAL_BYTES)
    throw new BadValue(`A decimal of ${bytes.length} bytes is too long.`);
  return BigInt.asIntN(bytes.length * 8, BigInt(`0x0${bytes.toString('hex')}`));
}

const JULIAN_DAY_OF_1970 = 2_440_588n;

/** Reads a Spark or Impala timestamp, which holds the nanoseconds of the day and the Julian day. */
function int96Nanoseconds(bytes: Buffer): bigint {
  return (BigInt(bytes.readInt32LE(8)) - JULIAN_DAY_OF_1970) * DAY + bytes.readBigInt64LE(0);
}

/** DuckDB writes infinite timestamps and dates as these values. */
const INFINITIES = new Map<Physical, string>([
  [2n ** 63n - 1n, 'infinity'],
  [1n - 2n ** 63n, '-infinity'],
  [2 ** 31 - 1, 'infinity'],
  [1 - 2 ** 31, '-infinity'],
]);

function timestampType(ticks: (value: Physical) => bigint, unit: bigint): ValueType {
  const convert = (value: Physical) => INFINITIES.get(value) ?? timestampText(ticks(value) * unit);
  return { datatype: 'char', xtype: 'timestamp', convert };
}

function timestampText(nanoseconds: bigint): string {
  const ofDay = ((nanoseconds % DAY) + DAY) % DAY;
  const days = (nanoseconds - ofDay) / DAY;
  const date = new Date(Number(days) * 86_400_000);
  const year = date.getUTCFullYear();
  if (year >= 1 && year <= 9999) return date.toISOString().slice(0, 11) + timeText(ofDay);
  throw new BadValue(`A time ${days} days from 1970 is outside the years 1 to 9999.`);
}

function timeText(nanoseconds: bigint): string {
  if (nanoseconds < 0n || nanoseconds > DAY)
    throw new BadValue(`${nanoseconds} ns is no time of day.`);
  const seconds = Number(nanoseconds / 1_000_000_000n);
  const fields = [seconds / 3600, (seconds / 60) % 60, seconds % 60];
  const fraction = `.${String(nanoseconds % 1_000_000_000n).padStart(9, '0')}`.replace(
    /\.?0*$/,
    '',
  );
  return fields.map((field) => String(Math.floor(field)).padStart(2, '0')).join(':') + fraction;
}
