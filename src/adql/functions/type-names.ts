/** Maps the type names in function signatures, such as `BIGINT`, to the checker's value types. */
import {
  BOOLEAN,
  CIRCLE,
  DOUBLE,
  FLOAT,
  INT,
  isGeometry,
  LONG,
  POINT,
  POLYGON,
  REGION,
  SHORT,
  TIMESTAMP,
  UNICODE,
  UNKNOWN,
  type ValueType,
} from '../value-type.js';

/** The kinds of argument that distinguish overloads. `unknown` matches every kind. */
export type ArgumentKind = 'numeric' | 'string' | 'geometry' | 'unknown';

/**
 * A type is recognised by its first word. Text is Unicode, since an operator's SQL may return any.
 */
const NAMES: readonly [ValueType, string][] = [
  [BOOLEAN, 'BOOLEAN BOOL'],
  [SHORT, 'SMALLINT SHORT INT2 UNSIGNEDBYTE'],
  [INT, 'INTEGER INT INT4'],
  [LONG, 'BIGINT LONG INT8'],
  [FLOAT, 'REAL FLOAT4'],
  [DOUBLE, 'DOUBLE FLOAT FLOAT8 NUMERIC DECIMAL'],
  [UNICODE, 'CHAR CHARACTER VARCHAR TEXT STRING CLOB UNICODECHAR TIME'],
  [TIMESTAMP, 'TIMESTAMP DATE'],
  [POINT, 'POINT'],
  [CIRCLE, 'CIRCLE'],
  [POLYGON, 'POLYGON BOX'],
  [REGION, 'REGION'],
];
const TYPES = new Map(
  NAMES.flatMap(([type, names]) => names.split(' ').map((name) => [name, type] as const)),
);

/** Matches geometry types that have no fixed shape, or that only the operator's SQL understands. */
const OTHER_GEOMETRIES = /^(GEOMETRY|SHAPE|SPOINT|SCIRCLE|SPOLY)(\(.*\))?$/i;

/**
 * Returns the type with this name, or `UNKNOWN`. The only known array types are one-dimensional
 * arrays of numbers or booleans.
 */
export function typeNamed(name: string): ValueType {
  const [firstWord = ''] = name.trim().toUpperCase().split(/[ ([]/);
  const type = TYPES.get(firstWord) ?? UNKNOWN;
  const dimensions = name.split('[').length - 1;
  if (dimensions === 0) return type;
  if (dimensions > 1 || (type.kind !== 'number' && type.kind !== 'boolean')) return UNKNOWN;
  return { kind: 'array', datatype: type.datatype, arraysize: '*' };
}

/** Timestamps count as strings, as ADQL writes them that way. Arrays and booleans are `unknown`. */
export function kindOfType(name: string): ArgumentKind {
  const type = typeNamed(name);
  if (isGeometry(type) || OTHER_GEOMETRIES.test(name)) return 'geometry';
  if (type.kind === 'string' || type.kind === 'timestamp') return 'string';
  return type.kind === 'number' ? 'numeric' : 'unknown';
}
