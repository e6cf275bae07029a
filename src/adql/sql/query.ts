/** Writes SELECTs and set operations. */
import { integer, join, type Sql, sql, trusted } from '../../base/sql.js';
import { isStoredAsDigits } from '../check/wide-integers.js';
import { keepsRows, type Query, type Select, type SetOperation, type Value } from '../checked.js';
import { isOutputAsText, sqlTypeOf } from '../value-type.js';
import { columnAlias } from './aliases.js';
import { DEFAULT_COLLATION, hasMixedCollations } from './collations.js';
import { applyDelays } from './condition-order.js';
import { writeFilter } from './conditions.js';
import { writeFromItem } from './from.js';
import { withMatchedFullJoins } from './geometry/full-join.js';
import { addIndexConditions } from './geometry/index.js';
import { writeLeastDistances } from './geometry/least-distance.js';
import { writeNearest } from './geometry/nearest.js';
import { writeSortable } from './stored.js';
import type { Writer } from './writer.js';

/**
 * Writes a query whose columns are named `c1`, `c2` and so on, and have their values' SQL types.
 */
export function writeQuery(query: Query, writer: Writer): Sql {
  if (query.kind === 'select') {
    return writeSelect(query, writer, (value, i) => aliased(writer.value(value), i));
  }
  const operator = trusted(query.all ? `${query.operator} ALL` : query.operator);
  const [left, right] = [writeQuery(query.left, writer), writeQuery(query.right, writer)];
  return sql`(${withCommonCollations(query, left)}) ${operator} (${right})`;
}

/** States a collation in the left operand's columns, wherever the operands' collations differ. */
function withCommonCollations(query: SetOperation, left: Sql): Sql {
  const mixed = query.columns.map((_, i) => hasMixedCollations(query, i));
  if (!mixed.includes(true)) return left;
  const columns = mixed.map((isMixed, i) =>
    isMixed ? aliased(sql`${columnAlias(i)} COLLATE ${DEFAULT_COLLATION}`, i) : columnAlias(i),
  );
  return sql`SELECT ${join(columns)} FROM (${left}) AS x`;
}

/**
 * Writes a derived table or WITH query. Plain columns keep their stored types, so that the outer
 * query can still use their indexes.
 */
export function writeTableQuery(query: Query, writer: Writer): Sql {
  const text = keepsRows(query)
    ? writeSelect(query, writer, (value, i) =>
        aliased(value.kind === 'column' ? writer.stored(value) : writer.value(value), i),
      )
    : writeQuery(query, writer);
  return writer.usesBarriers && mayBeInlined(query) ? sql`${text} OFFSET 0` : text;
}

/**
 * Tests whether the planner would copy the query's expressions into the outer query. It never does
 * so for a subquery with an OFFSET.
 */
function mayBeInlined(query: Query): boolean {
  if (query.kind === 'setOperation') return true;
  return query.offset === undefined && query.columns.some(({ value }) => value.kind !== 'column');
}

type WriteColumn = (value: Value, index: number) => Sql;

export function writeSelect(checked: Select, writer: Writer, writeColumn: WriteColumn): Sql {
  const write = (select: Select) => writeClauses(select, checked, writer, writeColumn);
  const { geometry } = writer;
  return (
    writeLeastDistances(checked, geometry, write) ??
    writeNearest(checked, geometry, write) ??
    write(checked)
  );
}

/** Writes `given`, which is `checked` or a form of it that a rewrite has made. */
function writeClauses(
  given: Select,
  checked: Select,
  writer: Writer,
  writeColumn: WriteColumn,
): Sql {
  const searched = addIndexConditions(withMatchedFullJoins(given), writer.geometry);
  const select = applyDelays(searched, writer.delays);
  const { distinct, where, groupBy, having, orderBy, top, offset } = select;
  const written = select.columns.map(({ value }, i) => writeColumn(value, i));
  writer.expansion.noteSelect(checked, written);
  const columns = join(written);
  const from = join(select.from.map((item) => writeFromItem(item, writer)));
  const clauses = [sql`SELECT ${distinct ? sql`DISTINCT ${columns}` : columns}`];

  if (select.from.length > 0) clauses.push(sql`FROM ${from}`);
  if (where) clauses.push(sql`WHERE ${writeFilter(where, writer)}`);
  if (groupBy.length > 0) {
    const terms = groupBy.map((term) => writeTerm(term, select, writer));
    clauses.push(sql`GROUP BY ${join(terms)}`);
  }
  if (having) clauses.push(sql`HAVING ${writer.value(having)}`);
  if (orderBy.length > 0) {
    const terms = orderBy.map(({ value, descending }) => {
      const term = distinct
        ? integer(positionOf(value, select))
        : writeSortKey(value, select, writer);
      return descending ? sql`${term} DESC` : term;
    });
    clauses.push(sql`ORDER BY ${join(terms)}`);
  }
  if (top !== undefined) clauses.push(sql`LIMIT ${integer(top)}`);
  if (offset !== undefined) clauses.push(sql`OFFSET ${integer(offset)}`);
  return join(clauses, sql` `);
}

function aliased(value: Sql, index: number): Sql {
  return sql`${value} AS ${columnAlias(index)}`;
}

/**
 * Writes a term of GROUP BY or ORDER BY. A selected expression is referred to by its position,
 * unless it is selected as text.
 */
function writeTerm(value: Value, select: Select, writer: Writer): Sql {
  if (value.kind === 'column') return writeSortable(value, writer);
  const position = positionOf(value, select);
  if (position > 0 && !isOutputAsText(value.type)) return integer(position);
  const term = writer.value(value);
  // PostgreSQL would read a bare constant as a position.
  return value.kind === 'constant' ? sql`${term}::${sqlTypeOf(value.type)}` : term;
}

/** Stored digits are grouped as they are, but have to be sorted as numbers. */
function writeSortKey(value: Value, select: Select, writer: Writer): Sql {
  return isStoredAsDigits(value) ? writer.value(value) : writeTerm(value, select, writer);
}

function positionOf(value: Value, { columns }: Select): number {
  return columns.findIndex((column) => column.value === value) + 1;
}
