/** Takes a checked query, and gives one PostgreSQL SELECT that delivers exactly its fields. */
import { identifier, join, MAX_NAME_BYTES, type Sql, sql } from '../../base/sql.js';
import { type Field, storageSql } from '../../model/field.js';
import type { CheckedQuery } from '../checked.js';
import type { Geometry } from '../functions/declaration.js';
import { withinStack } from '../stack.js';
import { columnAlias, withAlias } from './aliases.js';
import { writeSelect, writeTableQuery } from './query.js';
import { Writer } from './writer.js';

export interface SqlOptions {
  readonly geometry: Geometry;
  /** The most rows to give, whatever TOP says. */
  readonly limit?: number;
}

/** In characters of SQL. A statement that would grow by more is written again, with fences. */
const MAX_GROWTH = 1_000_000;

export function toSql(checked: CheckedQuery, { geometry, limit }: SqlOptions): Sql {
  return withinStack(() => {
    const writer = new Writer(geometry);
    const statement = writeStatement(checked, writer, limit);
    if (writer.expansion.growthOf(statement) <= MAX_GROWTH) return statement;
    return writeStatement(checked, new Writer(geometry, true), limit);
  });
}

function writeStatement(checked: CheckedQuery, writer: Writer, limit: number | undefined): Sql {
  const { select, fields } = checked;
  const { definitions } = writer;
  for (const { id, query } of checked.with) {
    definitions.push(sql`${withAlias(id)} AS (${writeTableQuery(query, writer)})`);
  }
  const tighter = limit !== undefined && (select.top === undefined || limit < select.top);
  const limited = tighter ? { ...select, top: BigInt(limit) } : select;
  const body = writeSelect(limited, writer, (value, i) => {
    return sql`${castTo(fields[i]!, writer.value(value))} AS ${outputName(fields[i]!, i)}`;
  });
  return definitions.length > 0 ? sql`WITH ${join(definitions)} ${body}` : body;
}

/**
 * The cast is free where the type is right, and guards the binary writers where a table has been
 * replaced since the query was checked.
 */
function castTo(field: Field, value: Sql): Sql {
  const cast = sql`::${storageSql(field)}`;
  return value.endsWith(cast) ? value : sql`${value}${cast}`;
}

/** The writers take names from the fields; these are for people who run the SQL themselves. */
function outputName({ name }: Field, index: number): Sql {
  const fits = name !== '' && Buffer.byteLength(name) <= MAX_NAME_BYTES;
  return fits ? identifier(name) : columnAlias(index);
}
