/**
 * Defines `Field`, which describes a column's type and meaning in VOTable's terms, and maps it to a
 * PostgreSQL type. Readers, the catalogue, the checker and the writers all use it.
 */
import { type Sql, sql, trusted } from '../base/sql.js';

/** These are the datatypes of VOTable 1.5, section 2.1. */
export const DATATYPES = [
  'boolean',
  'bit',
  'unsignedByte',
  'short',
  'int',
  'long',
  'char',
  'unicodeChar',
  'float',
  'double',
  'floatComplex',
  'doubleComplex',
] as const;

export type Datatype = (typeof DATATYPES)[number];

/** Holds the attributes of a COOSYS element (VOTable 1.5, section 3.4). */
export interface CoordinateSystem {
  readonly system: string;
  readonly equinox?: string;
  readonly epoch?: string;
  readonly refposition?: string;
}

/** Holds the attributes of a TIMESYS element (VOTable 1.5, section 3.5). */
export interface TimeSystem {
  readonly timescale: string;
  readonly refposition: string;
  readonly timeorigin?: string;
}

export interface Field {
  /** The exact name, without ADQL's quotes. */
  readonly name: string;
  /** `char` is for ASCII only. Text that may hold other characters is `unicodeChar`. */
  readonly datatype: Datatype;
  /** Absent for a scalar. Text always has one, such as `*`, `12` or `12*`. */
  readonly arraysize?: string;
  readonly xtype?: string;
  readonly unit?: string;
  readonly ucd?: string;
  readonly utype?: string;
  readonly description?: string;
  /** The integer that stands for NULL in a format that has no other way to write it. */
  readonly nullValue?: string;
  readonly coosys?: CoordinateSystem;
  readonly timesys?: TimeSystem;
}

export type StorageType =
  'bool' | 'int2' | 'int4' | 'int8' | 'float4' | 'float8' | 'text' | 'timestamp';

export interface Storage {
  readonly type: StorageType;
  /**
   * Whether the values are stored as PostgreSQL arrays. The dimensions are those of `arraysize`
   * reversed (`2x3` is `[3][2]`), so that the elements are in the same order. A string's length
   * does not count as a dimension. A complex number adds an innermost dimension of length two.
   * DALI's points, circles and polygons are flat arrays of degrees.
   */
  readonly array: boolean;
}

const STORAGE_TYPES: Readonly<Record<Datatype, StorageType>> = {
  boolean: 'bool',
  bit: 'bool',
  unsignedByte: 'int2',
  short: 'int2',
  int: 'int4',
  long: 'int8',
  char: 'text',
  unicodeChar: 'text',
  float: 'float4',
  double: 'float8',
  floatComplex: 'float4',
  doubleComplex: 'float8',
};

export type FieldType = Pick<Field, 'datatype' | 'arraysize' | 'xtype'>;

export function isComplex(datatype: Datatype): boolean {
  return datatype === 'floatComplex' || datatype === 'doubleComplex';
}

export function storageOf({ datatype, arraysize, xtype }: FieldType): Storage {
  const type = STORAGE_TYPES[datatype];
  if (type !== 'text') {
    return { type, array: arraysize !== undefined || isComplex(datatype) };
  }
  return { type: xtype === 'timestamp' ? 'timestamp' : type, array: !!arraysize?.includes('x') };
}

/** Returns the SQL type that a field's values are loaded as, and that queries must return. */
export function storageSql(field: FieldType): Sql {
  const { type, array } = storageOf(field);
  return array ? sql`${trusted(type)}[]` : trusted(type);
}
