/** Writes one value as SQL that is safe to use as an operand. Callers go through `Writer.value`. */
import { double, integer, join, type Sql, sql, text, trusted } from '../../base/sql.js';
import { storageOf } from '../../model/field.js';
import type { Case, Constant, Conversion, Exists, Value } from '../checked.js';
import { isFloating, isInteger, isUntyped, sqlTypeOf } from '../value-type.js';
import { writeTest } from './conditions.js';
import { writeSpatialFilter } from './geometry/filter-sql.js';
import { writeGeometry } from './geometry/operations.js';
import { writeQuery } from './query.js';
import { writeColumn, writeStoredExtreme } from './stored.js';
import type { Writer } from './writer.js';

/**
 * PostgreSQL may plan each EXISTS in two ways, so the work doubles with each level of nesting.
 * Beyond this depth, an OFFSET is added, which leaves it only one way.
 */
const MAX_PLAIN_EXISTS_DEPTH = 4;

export function writeValue(value: Value, writer: Writer): Sql {
  switch (value.kind) {
    case 'constant':
      return writeConstant(value);
    case 'column':
      return writeColumn(value, writer);
    case 'conversion':
      return writeConversion(value, writer.value(value.operand));
    case 'unary':
      return sql`(${trusted(value.operator)} ${writer.value(value.operand)})`;
    case 'binary': {
      const operator = trusted(value.operator === '^' ? '#' : value.operator);
      return sql`(${writer.value(value.left)} ${operator} ${writer.value(value.right)})`;
    }
    case 'call':
      return writeStoredExtreme(value, writer) ?? value.operation.sql(value, writer);
    case 'case':
      return writeCase(value, writer);
    case 'subquery':
      return sql`(${value.standsAlone ? writer.shared(value.query) : writeQuery(value.query, writer)})`;
    case 'logical': {
      const operands = value.operands.map((operand) => writer.value(operand));
      return sql`(${join(operands, trusted(` ${value.operator} `))})`;
    }
    case 'comparison':
    case 'between':
    case 'inList':
      return writeTest(value, writer);
    case 'inQuery':
      return sql`(${writer.value(value.value)} IN (${writeQuery(value.query, writer)}))`;
    case 'like': {
      const operator = trusted(value.operator);
      return sql`(${writer.value(value.value)} ${operator} ${writer.value(value.pattern)})`;
    }
    case 'isNull':
      return sql`(${writer.value(value.value)} IS NULL)`;
    case 'exists':
      return writeExists(value, writer);
    case 'geometry':
      return writeGeometry(value, writer);
    case 'spatialFilter':
      return writeSpatialFilter(value, writer);
  }
}

function writeExists({ query }: Exists, writer: Writer): Sql {
  const isDeep = ++writer.existsDepth > MAX_PLAIN_EXISTS_DEPTH;
  const text = writeQuery(query, writer);
  writer.existsDepth--;
  const needsBarrier = isDeep && query.kind === 'select' && query.offset === undefined;
  return needsBarrier ? sql`(EXISTS (${text} OFFSET 0))` : sql`(EXISTS (${text}))`;
}

function writeConstant({ value, type }: Constant): Sql {
  if (value === null) return isUntyped(type) ? sql`NULL` : sql`NULL::${sqlTypeOf(type)}`;
  switch (typeof value) {
    case 'boolean':
      return value ? sql`TRUE` : sql`FALSE`;
    case 'bigint':
      return type.datatype === 'int' ? integer(value) : sql`${integer(value)}::${sqlTypeOf(type)}`;
    case 'number':
      return type.datatype === 'float' ? sql`${double(value)}::float4` : double(value);
    default:
      return type.kind === 'timestamp' ? sql`${text(value)}::timestamp` : text(value);
  }
}

function writeConversion({ operand: { type: from }, type: to }: Conversion, operand: Sql): Sql {
  const target = sqlTypeOf(to);
  if (isUntyped(from) || sqlTypeOf(from) === target) return sql`${operand}::${target}`;
  if (target === 'text' && storageOf(from).array) return sql`array_to_string(${operand}, ' ')`;
  // JSON uses ISO 8601, whatever the session's DateStyle is.
  if (from.kind === 'timestamp') return sql`(to_json(${operand}) #>> '{}')`;
  // A cast straight to `timestamp` would drop an offset in the text.
  if (to.kind === 'timestamp') return sql`(${operand}::timestamptz AT TIME ZONE 'UTC')`;
  if (from.kind === 'boolean' && to.kind === 'number') return sql`${operand}::int4::${target}`;
  if (isFloating(from) && isInteger(to)) return sql`tapwell.round(${operand})::${target}`;
  return sql`${operand}::${target}`;
}

function writeCase({ operand, branches, otherwise }: Case, writer: Writer): Sql {
  const parts = branches.map(
    ({ when, then }) => sql`WHEN ${writer.value(when)} THEN ${writer.value(then)}`,
  );
  if (operand) parts.unshift(writer.value(operand));
  if (otherwise) parts.push(sql`ELSE ${writer.value(otherwise)}`);
  return sql`(CASE ${join(parts, sql` `)} END)`;
}
