/**
 * Defines the types of ADQL values. A type is a field without a name, plus a broad kind such as
 * `number` or `string` that the type rules test.
 */
import { type Sql, sql } from '../base/sql.js';
import { type Datatype, type Field, storageOf, storageSql } from '../model/field.js';
import type { Column } from '../model/table.js';
import { hasMocXtype } from '../region/moc.js';

export type GeometryKind = 'point' | 'circle' | 'polygon' | 'region';

export type ValueKind =
  | 'number'
  | 'string'
  | 'boolean'
  | 'timestamp'
  | GeometryKind
  /** Any other array, complex numbers included. */
  | 'array'
  /** The literal NULL, which takes the type of the value that it is combined with. */
  | 'null'
  /** A value whose type only PostgreSQL knows. It is accepted anywhere, and is output as text. */
  | 'unknown';

export interface ValueType extends Omit<Field, 'name'> {
  readonly kind: ValueKind;
  /** The coordinate frame that the query states for a geometry. */
  readonly frame?: string;
  /** Marks an integer that was cast to NUMERIC. It keeps every digit, and `/` keeps the fraction. */
  readonly isDecimal?: boolean;
}

const TEXT = { datatype: 'char', arraysize: '*' } as const;
const DEGREES = { datatype: 'double', unit: 'deg' } as const;

export const BOOLEAN: ValueType = { kind: 'boolean', datatype: 'boolean' };
export const SHORT: ValueType = { kind: 'number', datatype: 'short' };
export const INT: ValueType = { kind: 'number', datatype: 'int' };
export const LONG: ValueType = { kind: 'number', datatype: 'long' };
/** An integer of any size, such as an unsigned 64-bit id. It is `numeric` in SQL, and output as text. */
export const WIDE_INTEGER: ValueType = { kind: 'number', ...TEXT };
export const FLOAT: ValueType = { kind: 'number', datatype: 'float' };
export const DOUBLE: ValueType = { kind: 'number', datatype: 'double' };
export const ASCII: ValueType = { kind: 'string', ...TEXT };
export const UNICODE: ValueType = { kind: 'string', datatype: 'unicodeChar', arraysize: '*' };
export const TIMESTAMP: ValueType = { kind: 'timestamp', ...TEXT, xtype: 'timestamp' };
export const POINT: ValueType = { kind: 'point', ...DEGREES, arraysize: '2', xtype: 'point' };
export const CIRCLE: ValueType = { kind: 'circle', ...DEGREES, arraysize: '3', xtype: 'circle' };
export const POLYGON: ValueType = { kind: 'polygon', ...DEGREES, arraysize: '*', xtype: 'polygon' };
export const REGION: ValueType = { kind: 'region', ...TEXT, xtype: 'adql:region' };
export const MOC: ValueType = { ...ASCII, xtype: 'moc' };
export const NULL: ValueType = { kind: 'null', ...TEXT };
export const UNKNOWN: ValueType = { ...UNICODE, kind: 'unknown' };

/** The least and greatest value of each integer datatype. */
export const INTEGER_RANGES: Partial<Record<Datatype, readonly [bigint, bigint]>> = {
  unsignedByte: [0n, 255n],
  short: [-(2n ** 15n), 2n ** 15n - 1n],
  int: [-(2n ** 31n), 2n ** 31n - 1n],
  long: [-(2n ** 63n), 2n ** 63n - 1n],
};

/** Text columns with these xtypes hold a shape, in DALI's spelling or as STC-S. */
const REGION_XTYPE = /^((adql|stc):)?(region|shape|point|circle|polygon)$/i;

const MEANING = ['unit', 'ucd', 'utype', 'description', 'coosys', 'timesys'] as const;
const FIELD_PROPERTIES = ['arraysize', 'xtype', 'nullValue', ...MEANING] as const;

export function typeOfField(field: Omit<Field, 'name'>): ValueType {
  return copy(FIELD_PROPERTIES, field, { kind: kindOf(field), datatype: field.datatype });
}

export function typeOfColumn(column: Column): ValueType {
  const type = typeOfField(column);
  // An earlier release published pgSphere's MOCs without their xtype.
  if (column.dbType === 'smoc') return { xtype: 'moc', ...type };
  const isWide = type.kind === 'string' && (column.wideInteger || column.dbType === 'numeric');
  return isWide ? { ...type, kind: 'number' } : type;
}

export function fieldOf(name: string, type: ValueType): Field {
  return copy(FIELD_PROPERTIES, type, { name, datatype: type.datatype });
}

/** Returns `type` with the unit, UCD, description and other annotations of `origin`. */
export function withMeaningOf(origin: ValueType, type: ValueType): ValueType {
  return copy(MEANING, origin, Object.assign({}, type));
}

export function withUnit(type: ValueType, unit: string | undefined): ValueType {
  return unit ? { ...type, unit } : type;
}

export function isInteger(type: ValueType): boolean {
  return type.kind === 'number' && (type.datatype in INTEGER_RANGES || isWideInteger(type));
}

export function isWideInteger({ kind, datatype }: ValueType): boolean {
  return kind === 'number' && (datatype === 'char' || datatype === 'unicodeChar');
}

/** Tests whether the outermost SELECT converts a value to text, which would sort 10 before 9. */
export function isOutputAsText(type: ValueType): boolean {
  return type.kind === 'unknown' || isWideInteger(type);
}

export function isFloating(type: ValueType): boolean {
  return type.kind === 'number' && !isInteger(type);
}

/** Tests for a point, circle or polygon. SQL holds these as DALI's flat array of degrees. */
export function isShape({ kind }: ValueType): boolean {
  return kind === 'point' || kind === 'circle' || kind === 'polygon';
}

export function isGeometry(type: ValueType): boolean {
  return isShape(type) || type.kind === 'region';
}

export function isMoc(type: ValueType): boolean {
  return type.kind === 'string' && hasMocXtype(type);
}

/** Tests whether a value of this type is accepted in place of any other type. */
export function isUntyped({ kind }: ValueType): boolean {
  return kind === 'null' || kind === 'unknown';
}

/** Returns the type of a string that is built from values of these types. */
export function textFrom(types: readonly ValueType[]): ValueType {
  return types.some((type) => type.datatype === 'unicodeChar') ? UNICODE : ASCII;
}

/** Returns the PostgreSQL type of the SQL that is written for a value of this type. */
export function sqlTypeOf(type: ValueType): Sql {
  if (isWideInteger(type)) return sql`numeric`;
  return isShape(type) ? sql`float8[]` : storageSql(type);
}

/** Describes a type for a message, for example "a number". */
export function describeType(type: ValueType): string {
  if (type.kind === 'null') return 'NULL';
  if (type.kind === 'unknown') return 'a value of unknown type';
  if (type.kind === 'array') return 'an array';
  return isInteger(type) ? 'an integer' : `a ${type.kind}`;
}

function kindOf(field: Omit<Field, 'name'>): ValueKind {
  const { type, array } = storageOf(field);
  const { xtype = '', arraysize = '' } = field;
  if (array) {
    const flatReals = (type === 'float8' || type === 'float4') && !arraysize.includes('x');
    const shape = xtype === 'point' || xtype === 'circle' || xtype === 'polygon';
    return flatReals && shape ? xtype : 'array';
  }
  if (type === 'text') return REGION_XTYPE.test(xtype) ? 'region' : 'string';
  if (type === 'timestamp') return 'timestamp';
  return type === 'bool' ? 'boolean' : 'number';
}

/**
 * Copies the listed properties that are set. Adding to a spread copy would be shorter, but Node 20
 * then creates a new hidden class on every call.
 */
function copy<T extends Omit<Field, 'name'>>(
  keys: readonly (typeof FIELD_PROPERTIES)[number][],
  from: Omit<Field, 'name'>,
  to: T,
): T {
  const target: Partial<Record<keyof Field, unknown>> = to;
  for (const key of keys) if (from[key] !== undefined) target[key] = from[key];
  return to;
}
