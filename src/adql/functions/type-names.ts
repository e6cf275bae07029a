/** Takes the name of a type in a signature, and gives the type of the values that it stands for. */
import {
  BOOLEAN,
  CIRCLE,
  DOUBLE,
  FLOAT,
  INT,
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

/** Arrays of numbers or booleans in one dimension are known too; any other type is unknown. */
export function typeNamed(name: string): ValueType {
  const [firstWord = ''] = name.trim().toUpperCase().split(/[ ([]/);
  const type = TYPES.get(firstWord) ?? UNKNOWN;
  const dimensions = name.split('[').length - 1;
  if (dimensions === 0) return type;
  if (dimensions > 1 || (type.kind !== 'number' && type.kind !== 'boolean')) return UNKNOWN;
  return { kind: 'array', datatype: type.datatype, arraysize: '*' };
}
