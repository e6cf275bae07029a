/** Takes the name of a type in a signature, and gives the type of the values that it stands for. */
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

/** What overloads are told apart by. `unknown` matches every kind. */
export type ArgumentKind = 'numeric' | 'string' | 'geometry' | 'unknown';

/** Keyed by a type's first word. Nothing says that text from the operator's SQL is ASCII. */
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

/** Geometries of no one shape, or in a form that only the operator's SQL knows. */
const OTHER_GEOMETRIES = /^(GEOMETRY|SHAPE|SPOINT|SCIRCLE|SPOLY)(\(.*\))?$/i;

/** Arrays of numbers or booleans in one dimension are known too; any other type is unknown. */
export function typeNamed(name: string): ValueType {
  const [firstWord = ''] = name.trim().toUpperCase().split(/[ ([]/);
  const type = TYPES.get(firstWord) ?? UNKNOWN;
  const dimensions = name.split('[').length - 1;
  if (dimensions === 0) return type;
  if (dimensions > 1 || (type.kind !== 'number' && type.kind !== 'boolean')) return UNKNOWN;
  return { kind: 'array', datatype: type.datatype, arraysize: '*' };
}

/** ADQL writes timestamps as strings, so they are of that kind. Arrays and booleans are of none. */
export function kindOfType(name: string): ArgumentKind {
  const type = typeNamed(name);
  if (isGeometry(type) || OTHER_GEOMETRIES.test(name)) return 'geometry';
  if (type.kind === 'string' || type.kind === 'timestamp') return 'string';
  return type.kind === 'number' ? 'numeric' : 'unknown';
}
