/** Maps a PostgreSQL type to the VOTable type that its values are served as. */
import { type FieldType, storageSql } from '../model/field.js';
import type { Column } from '../model/table.js';

export interface DatabaseType {
  /** `pg_type.typname` of the type or its elements, with domains resolved; `enum` for any enum. */
  readonly name: string;
  readonly array: boolean;
  /** `atttypmod`: a length, or a precision and scale, or -1. */
  readonly modifier: number;
}

export type ColumnType = FieldType & Pick<Column, 'dbType'>;

const TEXT: FieldType = { datatype: 'unicodeChar', arraysize: '*' };
const ASCII: FieldType = { datatype: 'char', arraysize: '*' };
const TIMESTAMP: FieldType = { ...ASCII, xtype: 'timestamp' };

const SCALARS: ReadonlyMap<string, FieldType> = new Map<string, FieldType>([
  ['bool', { datatype: 'boolean' }],
  ['int2', { datatype: 'short' }],
  ['int4', { datatype: 'int' }],
  ['int8', { datatype: 'long' }],
  ['oid', { datatype: 'long' }],
  ['float4', { datatype: 'float' }],
  ['float8', { datatype: 'double' }],
  ['date', TIMESTAMP],
  ['timestamp', TIMESTAMP],
  ['timestamptz', TIMESTAMP],
  ['uuid', { datatype: 'char', arraysize: '36' }],
  ['spoint', { datatype: 'double', arraysize: '2', xtype: 'point' }],
  ['scircle', { datatype: 'double', arraysize: '3', xtype: 'circle' }],
  ['spoly', { datatype: 'double', arraysize: '*', xtype: 'polygon' }],
  ['smoc', { ...ASCII, xtype: 'moc' }],
]);

/** Matches the types that have no VOTable counterpart and whose text is always ASCII. */
const ASCII_TYPES =
  /^(bytea|time|timetz|interval|inet|cidr|macaddr8?|bit|varbit|s(box|line|path|ellipse|trans))$/;

/** A double holds every decimal number of this many digits. */
const DOUBLE_DIGITS = 15;

export function mapType(type: DatabaseType): ColumnType {
  const field = type.array ? arrayOf(scalarOf(type)) : scalarOf(type);
  const dbType = type.array ? `${type.name}[]` : type.name;
  return dbType === storageSql(field) ? field : { ...field, dbType };
}

/** Checks whether the type can hold more digits than the double that it is served as. */
export function losesDigits(type: DatabaseType): boolean {
  if (type.name !== 'numeric' || mapType(type).datatype !== 'double') return false;
  return (numericShape(type)?.precision ?? Infinity) > DOUBLE_DIGITS;
}

function scalarOf(type: DatabaseType): FieldType {
  if (type.name === 'numeric') return numericOf(type);
  const length = lengthOf(type);
  if (length !== undefined) return { ...TEXT, arraysize: `${length}*` };
  return SCALARS.get(type.name) ?? (ASCII_TYPES.test(type.name) ? ASCII : TEXT);
}

/** An array of strings is served as one string, since astropy refuses a whole result that has one. */
function arrayOf(element: FieldType): FieldType {
  if (element.arraysize === undefined) return { ...element, arraysize: '*' };
  return element.datatype === 'unicodeChar' ? TEXT : ASCII;
}

function lengthOf({ name, modifier }: DatabaseType): number | undefined {
  return (name === 'varchar' || name === 'bpchar') && modifier > 4 ? modifier - 4 : undefined;
}

/** Maps a `numeric`. An integer too long for 64 bits is served as text, to keep every digit. */
function numericOf(type: DatabaseType): FieldType {
  const shape = numericShape(type);
  if (shape === undefined || shape.scale > 0) return { datatype: 'double' };
  const digits = shape.precision - shape.scale;
  if (digits > 18) return ASCII;
  return { datatype: digits <= 4 ? 'short' : digits <= 9 ? 'int' : 'long' };
}

/**
 * Decodes a `numeric` modifier: minus 4, it has the precision in its high 16 bits and a signed
 * scale in its low 11.
 */
function numericShape({ modifier }: DatabaseType) {
  if (modifier < 4) return undefined;
  return { precision: (modifier - 4) >> 16, scale: (((modifier - 4) & 0x7ff) ^ 0x400) - 0x400 };
}
