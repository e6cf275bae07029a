/**
 * What a column holds and means, in VOTable's terms. Readers, the catalogue, the checker and the
 * writers all pass the same `Field`, and `storageOf` says how PostgreSQL holds its values.
 */
import { type Sql, sql, trusted } from '../base/sql.js';

/** VOTable 1.5, section 2.1. */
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

/** VOTable 1.5, section 3.4. */
export interface CoordinateSystem {
  readonly system: string;
  readonly equinox?: string;
  readonly epoch?: string;
  readonly refposition?: string;
}

/** VOTable 1.5, section 3.5. */
export interface TimeSystem {
  readonly timescale: string;
  readonly refposition: string;
  readonly timeorigin?: string;
}

export interface Field {
  /** The exact name, without ADQL's quotes. */
  readonly name: string;
  /** `char` promises ASCII; text that may hold more is `unicodeChar`. */
  readonly datatype: Datatype;
  /** Absent for a scalar. Text has one: `*`, `12` or `12*`. */
  readonly arraysize?: string;
  readonly xtype?: string;
  readonly unit?: string;
  readonly ucd?: string;
  readonly utype?: string;
  readonly description?: string;
  /** The integer that stands for NULL where a format has no other way to say so. */
  readonly nullValue?: string;
  readonly coosys?: CoordinateSystem;
  readonly timesys?: TimeSystem;
}

export type StorageType =
  'bool' | 'int2' | 'int4' | 'int8' | 'float4' | 'float8' | 'text' | 'timestamp';

export interface Storage {
  readonly type: StorageType;
  /**
   * An array's dimensions are those of `arraysize` reversed (`2x3` is `[3][2]`), so both orders
   * of elements agree. A string's length is no dimension. A complex number adds an innermost one
   * of two. DALI's points, circles and polygons are flat arrays of degrees.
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

/** The type in which a field's values are loaded, and in which every query must deliver them. */
export function storageSql(field: FieldType): Sql {
  const { type, array } = storageOf(field);
  return array ? sql`${trusted(type)}[]` : trusted(type);
}
