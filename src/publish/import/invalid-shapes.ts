/** Finds imported points, circles, polygons and regions that would make a geometrical query fail. */
import type { ClientBase } from 'pg';
import { isShapeList, shapeListSql } from '../../adql/shape-list.js';
import { isGeometry, typeOfField, type ValueType } from '../../adql/value-type.js';
import { identifier, type Sql, sql, text } from '../../base/sql.js';
import { counted } from '../../base/words.js';
import { quoteName } from '../../model/identifiers.js';
import { type Column, dbNameOf } from '../../model/table.js';
import { flawOfStoredRegion } from '../../region/read-region.js';

const SHOWN_LENGTH = 120;

/** Returns a warning for each column of `relation` that holds invalid shapes. */
export async function invalidShapeWarnings(
  client: ClientBase,
  relation: Sql,
  columns: readonly Column[],
  signal?: AbortSignal,
): Promise<string[]> {
  const warnings: string[] = [];
  for (const column of columns) {
    const type = typeOfField(column);
    if (!isGeometry(type) && !isShapeList(type)) continue;
    let count = 0;
    let first: string | undefined;
    for await (const batch of readTexts(client, relation, identifier(dbNameOf(column)), type)) {
      signal?.throwIfAborted();
      for (const value of batch) {
        const flaw = flawOfStoredRegion(value);
        if (flaw === undefined) continue;
        count++;
        first ??= `The first is \`${shorten(value)}\`. ${flaw}.`;
      }
    }
    if (first === undefined) continue;
    warnings.push(
      `The column ${quoteName(column.name)} has an invalid shape in ${counted(count, 'row')}, ` +
        `and a geometrical query that reaches such a row fails. ${first}`,
    );
  }
  return warnings;
}

/**
 * Reads the values as region text, in batches. They are checked here because the database's own
 * parser is slower, and stops at the first invalid value.
 */
async function* readTexts(
  client: ClientBase,
  relation: Sql,
  column: Sql,
  type: ValueType,
): AsyncGenerator<string[]> {
  await client.query(sql`
    DECLARE shapes NO SCROLL CURSOR FOR
    SELECT ${asText(column, type)} AS value FROM ${relation}
    WHERE ${column} IS NOT NULL AND ${isPlainlyValid(column, type)} IS NOT TRUE`);
  for (;;) {
    const { rows } = await client.query<{ value: string | null }>('FETCH 2000 FROM shapes');
    if (rows.length === 0) break;
    yield rows.flatMap(({ value }) => value ?? []);
  }
  await client.query('CLOSE shapes');
}

function asText(column: Sql, type: ValueType): Sql {
  if (type.kind === 'region') return column;
  const list = shapeListSql(type, column);
  if (type.kind === 'array') return list;
  // Nearly every array is one whole shape, which is quicker to write directly.
  return sql`CASE WHEN 'NaN' <> ALL (${column}) AND cardinality(${column}) > 0
    THEN ${text(`${type.kind.toUpperCase()} `)} || array_to_string(${column}, ' ') ELSE ${list} END`;
}

/** Lets the database pass valid points and circles by itself, so that they need not be fetched. */
function isPlainlyValid(column: Sql, { kind }: ValueType): Sql {
  const centre = sql`abs(${column}[1]) < 'Infinity' AND abs(${column}[2]) <= 90`;
  if (kind === 'point') return sql`(cardinality(${column}) = 2 AND ${centre})`;
  if (kind !== 'circle') return sql`FALSE`;
  return sql`(cardinality(${column}) = 3 AND ${centre} AND ${column}[3] BETWEEN 0 AND 180)`;
}

/** The value comes from a file, so its control characters must not reach the terminal. */
function shorten(value: string): string {
  const shown = value.length > SHOWN_LENGTH ? `${value.slice(0, SHOWN_LENGTH)}...` : value;
  return shown.replace(/\p{Cc}/gu, ' ');
}
