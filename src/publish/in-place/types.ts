/** A PostgreSQL type in, the VOTable type that its values are served as out. */
import { type FieldType, storageSql } from '../../model/field.js';
import type { Column } from '../../model/table.js';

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
]);

/** Types without a VOTable counterpart whose text is always ASCII. */
const ASCII_TYPES =
  /^(bytea|time|timetz|interval|inet|cidr|macaddr8?|bit|varbit|s(box|line|path|ellipse|trans|moc))$/;

/** A double holds every decimal number of this many digits. */
const DOUBLE_DIGITS = 15;

export function mapType(type: DatabaseType): ColumnType {
  const field = type.array ? arrayOf(scalarOf(type)) : scalarOf(type);
  const dbType = type.array ? `${type.name}[]` : type.name;
  return dbType === storageSql(field) ? field : { ...field, dbType };
}

/** Whether some values of the type have more digits than the double that they are served as. */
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

/** A whole number too long for 64 bits is an identifier, so it keeps every digit, as text. */
function numericOf(type: DatabaseType): FieldType {
  const shape = numericShape(type);
  if (shape === undefined || shape.scale > 0) return { datatype: 'double' };
  const digits = shape.precision - shape.scale;
  if (digits > 18) return ASCII;
  return { datatype: digits <= 4 ? 'short' : digits <= 9 ? 'int' : 'long' };
}

/** The modifier is 4 more than the precision in 16 bits, then a signed scale in the lowest 11. */
function numericShape({ modifier }: DatabaseType) {
  if (modifier < 4) return undefined;
  return { precision: (modifier - 4) >> 16, scale: (((modifier - 4) & 0x7ff) ^ 0x400) - 0x400 };
}
