/**
 * Writes comparisons, BETWEEN and IN lists as SQL.
 *
 * PostgreSQL ranks NaN above every number, so NaN would pass `mag > 20`. We treat it like NULL: it
 * passes no ordering test, negated or not. In WHERE and ON, where FALSE and NULL have the same
 * effect, this is written so that the column's index stays usable.
 */
import { join, type Sql, sql, text, trusted } from '../../base/sql.js';
import { replaceOperands } from '../check/replace.js';
import { findValue } from '../check/walk.js';
import {
  type Between,
  type Comparison,
  type InList,
  isVolatile,
  operandsOf,
  type Value,
} from '../checked.js';
import { withIndexedHealpix } from '../functions/ivoa.js';
import { withQuickMod } from '../functions/math.js';
import { isFloating, sqlTypeOf } from '../value-type.js';
import { withCollation } from './collations.js';
import { writeAsStored, writeIndexable, writeSortable } from './stored.js';
import type { Writer } from './writer.js';

type Test = Comparison | Between | InList;

/** A list of this many numbers is written as one array literal, which PostgreSQL parses faster. */
const LONG_LIST = 20;

/** Writes a condition of WHERE or ON, which may be FALSE where the exact result is NULL. */
export function writeFilter(condition: Value, writer: Writer): Sql {
  switch (condition.kind) {
    case 'logical': {
      const operands = condition.operands.map((operand) => writeFilter(operand, writer));
      return sql`(${join(operands, trusted(` ${condition.operator} `))})`;
    }
    case 'comparison':
    case 'between':
    case 'inList':
      return writeIndexableTest(withCollation(condition) as Test, writer);
    case 'inQuery': {
      // PostgreSQL can look up the result of `=` in an index, but runs a correlated IN for each pair.
      const { value: left, query, type, span } = condition;
      if (query.kind !== 'select' || query.top !== 1n) return writer.value(condition);
      const right: Value = { kind: 'subquery', query, type: query.columns[0]!.type, span };
      return writeFilter({ kind: 'comparison', operator: '=', left, right, type, span }, writer);
    }
    case 'isNull': {
      const { value } = condition;
      return sql`(${value.kind === 'column' ? writeSortable(value, writer) : writer.value(value)} IS NULL)`;
    }
    default:
      return writer.value(condition);
  }
}

/** Writes a test whose result is used as a value, so that FALSE and NULL stay distinct. */
export function writeTest(test: Test, writer: Writer): Sql {
  if (isLongList(test)) return writeLongList(test, writer.value(test.value));
  const ordering = greatestAt(test) !== undefined;
  const operands = operandsOf(test).map((operand) =>
    ordering && mayBeNaN(operand) ? nanAsNull(writer.value(operand)) : writer.value(operand),
  );
  return sql`(${assemble(test, operands)})`;
}

/** Only the greatest operand needs a NaN check: if it is not NaN and the test passes, none is. */
function writeIndexableTest(given: Test, writer: Writer): Sql {
  const test = replaceOperands(given, (value) =>
    withQuickMod(withIndexedHealpix(value), given),
  ) as Test;
  const values = operandsOf(test);
  const asStored = writeAsStored(values, writer);
  if (!asStored && isLongList(test)) return writeLongList(test, writeIndexable(test.value, writer));
  const operands = asStored ?? values.map((value) => writeIndexable(value, writer));
  const at = greatestAt(test);
  if (at === undefined || !mayBeNaN(values[at]!)) return sql`(${assemble(test, operands)})`;
  return values[at]!.kind === 'column'
    ? sql`(${assemble(test, operands)} AND ${operands[at]!} <> 'NaN')`
    : sql`(${assemble(test, operands.with(at, nanAsNull(operands[at]!)))})`;
}

function assemble(test: Test, [first, ...others]: readonly Sql[]): Sql {
  switch (test.kind) {
    case 'comparison':
      return sql`${first!} ${trusted(test.operator)} ${others[0]!}`;
    case 'between':
      // PostgreSQL's BETWEEN computes its value once for each bound.
      if (findValue(test.value, (value) => isVolatile(value) || duplicatesOperand(value))) {
        return sql`tapwell.in_range(${first!}, ${join(others)})`;
      }
      return sql`${first!} BETWEEN ${others[0]!} AND ${others[1]!}`;
    case 'inList':
      if (
        duplicatesOperand(test) &&
        (others.length > 2 || findValue(test.value, duplicatesOperand))
      ) {
        return sql`${first!} = ANY (ARRAY[${join(others)}])`;
      }
      return sql`${first!} IN (${join(others)})`;
  }
}

/** Returns the index of the operand that an ordering test requires to be the greatest. */
function greatestAt(test: Test): number | undefined {
  if (test.kind === 'between') return 2;
  if (test.kind === 'inList' || test.operator === '=' || test.operator === '<>') return undefined;
  return test.operator.startsWith('>') ? 0 : 1;
}

/**
 * Tests whether PostgreSQL duplicates this test's value when it plans the query. Nesting such tests
 * would multiply its memory use.
 */
function duplicatesOperand(value: Value): boolean {
  if (value.kind !== 'inList') return value.kind === 'between';
  return value.list.length > 1 && value.list.some(({ kind }) => kind !== 'constant');
}

function mayBeNaN(value: Value): boolean {
  return isFloating(value.type) && (value.kind !== 'constant' || Number.isNaN(value.value));
}

function nanAsNull(number: Sql): Sql {
  return sql`nullif(${number}, 'NaN')`;
}

function isLongList(test: Test): test is InList {
  if (test.kind !== 'inList' || test.list.length < LONG_LIST) return false;
  const { kind, datatype } = test.value.type;
  const isAlike = (item: Value) => item.kind === 'constant' && item.type.datatype === datatype;
  return kind === 'number' && test.list.every(isAlike);
}

function writeLongList({ value, list }: InList, subject: Sql): Sql {
  const numbers = list.map((item) => (item.kind === 'constant' ? String(item.value) : ''));
  return sql`(${subject} = ANY (${text(`{${numbers.join(',')}}`)}::${sqlTypeOf(value.type)}[]))`;
}
