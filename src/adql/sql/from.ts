/** Writes the items of a FROM clause. */
import { double, identifier, join, type Sql, sql, trusted } from '../../base/sql.js';
import { relationOf } from '../../model/table.js';
import {
  type FromItem,
  isCallOf,
  type Join,
  sourcesOf,
  type TableSource,
  type Value,
} from '../checked.js';
import { UNKNOWN } from '../value-type.js';
import { columnAlias, sourceAlias, withAlias } from './aliases.js';
import { writeFilter } from './conditions.js';
import { writeHelperRows } from './geometry/filter-sql.js';
import { SAME } from './geometry/full-join.js';
import { writeTableQuery } from './query.js';
import type { Writer } from './writer.js';

export function writeFromItem(item: FromItem, writer: Writer): Sql {
  switch (item.kind) {
    case 'table':
      return sql`${identifier(...relationOf(item.table))} AS ${sourceAlias(item)}${writeSample(item)}`;
    case 'derived':
      writer.expansion.noteSource(item);
      return item.withId === undefined
        ? sql`(${writeTableQuery(item.query, writer)}) AS ${sourceAlias(item)}`
        : sql`${withAlias(item.withId)} AS ${sourceAlias(item)}`;
    case 'lateral': {
      const columns = join(Array.from({ length: item.width }, (_, i) => columnAlias(i)));
      return sql`LATERAL ${writeHelperRows(item.rows, writer)} AS ${sourceAlias(item)}(${columns})`;
    }
    case 'join': {
      const [left, right] = [writeFromItem(item.left, writer), writeFromItem(item.right, writer)];
      const operand = item.right.kind === 'join' ? sql`(${right})` : right;
      return sql`${left} ${trusted(item.type)} JOIN ${operand} ON ${writeOn(item, writer)}`;
    }
  }
}

/**
 * Writes a join condition. PostgreSQL can run a FULL JOIN only if the condition has an equality
 * between the two sides. If it has none, this adds one that is always true and that the planner
 * cannot simplify away.
 */
function writeOn(item: Join, writer: Writer): Sql {
  const { type, on } = item;
  if (on === undefined) return sql`TRUE`;
  const condition = writeFilter(on, writer);
  if (type !== 'FULL' || equatesSides(on, item)) return condition;
  const zeroFrom = (side: FromItem) => {
    const source = sourcesOf(side)[0]!;
    const column = writer.stored({
      kind: 'column',
      source,
      index: 0,
      type: UNKNOWN,
      span: on.span,
    });
    return sql`0 * num_nulls(${column})`;
  };
  return sql`${condition} AND ${zeroFrom(item.left)} = ${zeroFrom(item.right)}`;
}

function equatesSides(condition: Value, item: Join): boolean {
  if (condition.kind === 'logical' && condition.operator === 'AND') {
    return condition.operands.some((operand) => equatesSides(operand, item));
  }
  if (isCallOf(condition, SAME)) return true;
  if (condition.kind !== 'comparison' || condition.operator !== '=') return false;
  const ids = [condition.left, condition.right].map(
    (operand) => operand.kind === 'column' && operand.source.id,
  );
  return [item.left, item.right].every((side) =>
    sourcesOf(side).some(({ id }) => ids.includes(id)),
  );
}

function writeSample({ sample }: TableSource): Sql {
  if (sample === undefined) return sql``;
  const clause = sql` TABLESAMPLE ${trusted(sample.method)} (${double(sample.percent)})`;
  return sample.seed === undefined ? clause : sql`${clause} REPEATABLE (${double(sample.seed)})`;
}
