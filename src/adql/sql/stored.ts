/**
 * Writes columns whose database type differs from their field's type, such as `numeric` or `uuid`.
 * They are converted when they are read. They are compared and sorted in the stored type wherever
 * that has the same result, because only then can PostgreSQL use their indexes.
 */
import { type Sql, sql, text, trusted } from '../../base/sql.js';
import {
  type Call,
  type ColumnValue,
  type Constant,
  isCallOf,
  originOf,
  type Value,
} from '../checked.js';
import { MAX, MIN } from '../functions/aggregates.js';
import { isGeometry, isShape, sqlTypeOf, type ValueKind } from '../value-type.js';
import { readStoredGeometry } from './geometry/values.js';
import type { Writer } from './writer.js';

/**
 * Describes a database type that compares and sorts like the values of `kind` that it is read as.
 */
interface ComparableType {
  readonly kind: ValueKind;
  /**
   * Returns a constant as a literal of this type, or undefined if it would mean something else
   * there. It is absent if PostgreSQL can compare the type with every value of the kind.
   */
  readonly toLiteral?: (constant: Constant) => string | undefined;
}

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;
/** A double keeps this many digits of any decimal. */
const DOUBLE_DIGITS = 15;

const COMPARABLE_TYPES = new Map<string | undefined, ComparableType>([
  ['int2', { kind: 'number' }],
  ['int4', { kind: 'number' }],
  ['int8', { kind: 'number' }],
  ['date', { kind: 'timestamp' }],
  ['timestamptz', { kind: 'timestamp' }],
  ['varchar', { kind: 'string' }],
  ['bpchar', { kind: 'string', toLiteral: textIf((value) => !value.endsWith(' ')) }],
  ['uuid', { kind: 'string', toLiteral: textIf((value) => UUID.test(value)) }],
  ['numeric', { kind: 'number', toLiteral: asNumeric }],
]);

/** Writes a column, converted to its field's type. */
export function writeColumn(column: ColumnValue, writer: Writer): Sql {
  const { type } = column;
  const stored = writer.stored(column);
  const dbType = dbTypeOf(column);
  if (dbType === undefined) {
    return isShape(type) && type.datatype === 'float' ? sql`${stored}::float8[]` : stored;
  }
  const geometry = isGeometry(type)
    ? readStoredGeometry(stored, dbType, writer.geometry)
    : undefined;
  return geometry ?? sql`${stored}::${sqlTypeOf(type)}`;
}

/** Writes a column as a term of ORDER BY or GROUP BY. */
export function writeSortable(column: ColumnValue, writer: Writer): Sql {
  return isSortedAsStored(column) ? writer.stored(column) : writer.value(column);
}

export function isSortedAsStored(column: ColumnValue): boolean {
  return dbTypeOf(column) === undefined || comparableTypeOf(column) !== undefined;
}

/**
 * Writes MIN or MAX of a number or time in its stored type, so that PostgreSQL can read it from the
 * end of an index. Returns undefined for any other call.
 */
export function writeStoredExtreme(call: Call, writer: Writer): Sql | undefined {
  const [column] = call.args;
  if (!isCallOf(call, MIN, MAX) || column?.kind !== 'column') return undefined;
  if (column.type.kind === 'string' || !comparableTypeOf(column)) return undefined;
  return sql`${trusted(call.operation.name.toLowerCase())}(${writer.stored(column)})::${sqlTypeOf(call.type)}`;
}

/**
 * Writes an operand of a test, in its stored type if that can be compared with any other operand.
 */
export function writeIndexable(value: Value, writer: Writer): Sql {
  const comparable = comparableTypeOf(value);
  const asStored = value.kind === 'column' && comparable && !comparable.toLiteral;
  return asStored ? writer.stored(value) : writer.value(value);
}

/**
 * Writes all the operands of a test in one stored type. Returns undefined if any has no such form.
 */
export function writeAsStored(values: readonly Value[], writer: Writer): Sql[] | undefined {
  const column = values.find((value) => comparableTypeOf(value)?.toLiteral);
  if (column === undefined) return undefined;
  const dbType = dbTypeOf(column)!;
  const { toLiteral } = comparableTypeOf(column)!;
  const operands = values.map((value) => {
    if (value.kind === 'column' && dbTypeOf(value) === dbType) return writer.stored(value);
    const literal = value.kind === 'constant' ? toLiteral!(value) : undefined;
    return literal === undefined ? undefined : sql`${text(literal)}::${trusted(dbType)}`;
  });
  return operands.every((operand) => operand !== undefined) ? operands : undefined;
}

function dbTypeOf(value: Value): string | undefined {
  return originOf(value)?.column.dbType;
}

function comparableTypeOf(value: Value): ComparableType | undefined {
  const comparable = COMPARABLE_TYPES.get(dbTypeOf(value));
  return comparable?.kind === value.type.kind ? comparable : undefined;
}

function textIf(accepts: (value: string) => boolean): ComparableType['toLiteral'] {
  return ({ value }) => (typeof value === 'string' && accepts(value) ? value : undefined);
}

/**
 * Declines a decimal of over 15 digits, which was probably copied from a result in which the stored
 * digits were rounded.
 */
function asNumeric({ value, digits = String(value) }: Constant): string | undefined {
  if (/^[-+]?\d+$/.test(digits)) return digits;
  const isShort = typeof value === 'number' && Number(value.toPrecision(DOUBLE_DIGITS)) === value;
  return isShort ? String(value) : undefined;
}
