/**
 * Translates a checked query into one PostgreSQL SELECT that returns exactly the query's fields.
 */
import { identifier, join, MAX_NAME_BYTES, type Sql, sql } from '../../base/sql.js';
import { type Field, storageSql } from '../../model/field.js';
import { wideAsText } from '../check/wide-integers.js';
import type { CheckedQuery } from '../checked.js';
import type { Geometry } from '../functions/declaration.js';
import { withinStack } from '../stack.js';
import { columnAlias, withAlias } from './aliases.js';
import { withBinsInSubquery } from './bins.js';
import { planDelays } from './condition-order.js';
import { writeFilter } from './conditions.js';
import { writeSelect, writeTableQuery } from './query.js';
import { type OnColumn, Writer } from './writer.js';

export interface SqlOptions {
  readonly geometry: Geometry;
  /** The maximum number of rows to return, even if TOP asks for more. */
  readonly limit?: number;
  /** The server's URL as the client sees it, for the columns that are `rootRelative`. */
  readonly rootUrl?: string;
}

/**
 * A statement that would grow by more characters than this in the planner is written again, with
 * optimisation barriers around its subqueries.
 */
const MAX_GROWTH = 1_000_000;

export function toSql(
  checked: CheckedQuery,
  { geometry, limit, rootUrl }: SqlOptions,
  onColumn?: OnColumn,
): Sql {
  return withinStack(() => {
    const delays = planDelays(checked, (value, isExact) => {
      const scratch = new Writer(geometry);
      return isExact ? scratch.value(value) : writeFilter(value, scratch);
    });
    const writer = new Writer(geometry, delays, false, onColumn, rootUrl);
    const statement = writeStatement(checked, writer, limit);
    if (writer.expansion.growthOf(statement) <= MAX_GROWTH) return statement;
    return writeStatement(checked, new Writer(geometry, delays, true, onColumn, rootUrl), limit);
  });
}

function writeStatement(checked: CheckedQuery, writer: Writer, limit: number | undefined): Sql {
  const { fields } = checked;
  const select = withBinsInSubquery(checked, writer.geometry);
  const { definitions } = writer;
  for (const { id, query } of checked.with) {
    definitions.push(sql`${withAlias(id)} AS (${writeTableQuery(query, writer)})`);
  }
  const tighter = limit !== undefined && (select.top === undefined || limit < select.top);
  const limited = tighter ? { ...select, top: BigInt(limit) } : select;
  const body = writeSelect(limited, writer, (value, i) => {
    return sql`${castTo(fields[i]!, writer.value(wideAsText(value)))} AS ${outputName(fields[i]!, i)}`;
  });
  return definitions.length > 0 ? sql`WITH ${join(definitions)} ${body}` : body;
}

/**
 * Casts a result column to its field's type. The cast costs nothing if the type is already right.
 * It protects the binary writers if a table was replaced after the query was checked.
 */
function castTo(field: Field, value: Sql): Sql {
  const cast = sql`::${storageSql(field)}`;
  return value.endsWith(cast) ? value : sql`${value}${cast}`;
}

/**
 * Names a result column for people who run the SQL themselves. Our writers use the fields' names.
 */
function outputName({ name }: Field, index: number): Sql {
  const fits = name !== '' && Buffer.byteLength(name) <= MAX_NAME_BYTES;
  return fits ? identifier(name) : columnAlias(index);
}
