/**
 * Columns whose type in the database is not their field's, such as `numeric` or `uuid`. They are
 * converted when read, but tested and sorted as stored wherever that gives the same answer, since
 * only then can PostgreSQL use their indexes.
 */
import { type Sql, sql, text, trusted } from '../../base/sql.js';
import { type Call, type ColumnValue, type Constant, originOf, type Value } from '../checked.js';
import { isGeometry, isShape, sqlTypeOf, type ValueKind } from '../value-type.js';
import { readStoredGeometry } from './geometry/values.js';
import type { Writer } from './writer.js';

/** A database type that compares and sorts as the values of `kind` that it is read as. */
interface Faithful {
  readonly kind: ValueKind;
  /**
   * A constant as text for this type, if it means the same there. Absent where PostgreSQL can
   * compare the type with every value of the kind.
   */
  readonly restate?: (constant: Constant) => string | undefined;
}

const UUID = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/;
/** A double keeps this many digits of any decimal. */
const DOUBLE_DIGITS = 15;

const FAITHFUL = new Map<string | undefined, Faithful>([
  ['int2', { kind: 'number' }],
  ['int4', { kind: 'number' }],
  ['int8', { kind: 'number' }],
  ['date', { kind: 'timestamp' }],
  ['timestamptz', { kind: 'timestamp' }],
  ['varchar', { kind: 'string' }],
  ['bpchar', { kind: 'string', restate: textIf((value) => !value.endsWith(' ')) }],
  ['uuid', { kind: 'string', restate: textIf((value) => UUID.test(value)) }],
  ['numeric', { kind: 'number', restate: asNumeric }],
]);

/** A column in its field's type. */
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

/** A column as a term of ORDER BY or GROUP BY. */
export function writeSortable(column: ColumnValue, writer: Writer): Sql {
  return isSortedAsStored(column) ? writer.stored(column) : writer.value(column);
}

export function isSortedAsStored(column: ColumnValue): boolean {
  return dbTypeOf(column) === undefined || faithfulOf(column) !== undefined;
}

/** MIN or MAX of a number or time as stored, which PostgreSQL finds at the end of an index. */
export function writeStoredExtreme(call: Call, writer: Writer): Sql | undefined {
  const { name } = call.operation;
  const [column] = call.args;
  if ((name !== 'MIN' && name !== 'MAX') || column?.kind !== 'column') return undefined;
  if (column.type.kind === 'string' || !faithfulOf(column)) return undefined;
  return sql`${trusted(name.toLowerCase())}(${writer.stored(column)})::${sqlTypeOf(call.type)}`;
}

/** An operand of a test, whatever the other operands are. */
export function writeIndexable(value: Value, writer: Writer): Sql {
  const faithful = faithfulOf(value);
  const asStored = value.kind === 'column' && faithful && !faithful.restate;
  return asStored ? writer.stored(value) : writer.value(value);
}

/** All the operands of a test in one stored type, if each can be had in it. */
export function writeAsStored(values: readonly Value[], writer: Writer): Sql[] | undefined {
  const column = values.find((value) => faithfulOf(value)?.restate);
  if (column === undefined) return undefined;
  const dbType = dbTypeOf(column)!;
  const { restate } = faithfulOf(column)!;
  const operands = values.map((value) => {
    if (value.kind === 'column' && dbTypeOf(value) === dbType) return writer.stored(value);
    const literal = value.kind === 'constant' ? restate!(value) : undefined;
    return literal === undefined ? undefined : sql`${text(literal)}::${trusted(dbType)}`;
  });
  return operands.every((operand) => operand !== undefined) ? operands : undefined;
}

function dbTypeOf(value: Value): string | undefined {
  return originOf(value)?.column.dbType;
}

function faithfulOf(value: Value): Faithful | undefined {
  const faithful = FAITHFUL.get(dbTypeOf(value));
  return faithful?.kind === value.type.kind ? faithful : undefined;
}

function textIf(isFaithful: (value: string) => boolean): Faithful['restate'] {
  return ({ value }) => (typeof value === 'string' && isFaithful(value) ? value : undefined);
}

/** A longer decimal was probably copied from a result, where the stored digits were rounded. */
function asNumeric({ value, digits = String(value) }: Constant): string | undefined {
  if (/^[-+]?\d+$/.test(digits)) return digits;
  const isShort = typeof value === 'number' && Number(value.toPrecision(DOUBLE_DIGITS)) === value;
  return isShort ? String(value) : undefined;
}
