/** Reads and parses the points, circles, polygons, regions and MOCs that a column stores. */
import type { ClientBase } from 'pg';
import { isShapeList, shapeListSql } from '../../adql/shape-list.js';
import { isPgSphereType } from '../../adql/sql/geometry/values.js';
import { isGeometry, isMoc, typeOfColumn, type ValueType } from '../../adql/value-type.js';
import { TapwellError } from '../../base/errors.js';
import { identifier, type Sql, sql, text } from '../../base/sql.js';
import { type Column, dbNameOf } from '../../model/table.js';
import { frameOfField } from '../../region/frames.js';
import { type Moc, readMoc } from '../../region/moc.js';
import { type FramedRegion, readStoredRegion } from '../../region/read-region.js';

export interface InvalidShape {
  readonly value: string;
  /** The reason why the database would refuse it. */
  readonly flaw: string;
}

export function holdsShapes(column: Column): boolean {
  const type = typeOfColumn(column);
  return isGeometry(type) || isShapeList(type) || isMoc(type);
}

/** Writes a column of points, circles or polygons as an array of degrees. */
export function numbersSql(column: Column): Sql {
  const stored = identifier(dbNameOf(column));
  if (isPgSphereType(column.dbType)) return sql`tapwell.from_pgsphere(${stored}::text)`;
  return sql`(${stored}::float8[])`;
}

/**
 * Yields the column's shapes, except its valid points, which the database can handle by itself. They
 * are parsed here because the database's own parser is slower, and stops at the first invalid value.
 * The client must be in a transaction.
 */
export async function* readShapes(
  client: ClientBase,
  relation: Sql,
  column: Column,
): AsyncGenerator<(FramedRegion | Moc | InvalidShape)[]> {
  const type = typeOfColumn(column);
  const numbers = numbersSql(column);
  const isPoint = sql`cardinality(${numbers}) = 2 AND abs(${numbers}[1]) < 'Infinity' AND abs(${numbers}[2]) <= 90`;
  await client.query(sql`
    DECLARE shapes NO SCROLL CURSOR FOR
    SELECT ${textSql(column, type)} AS value FROM ${relation}
    WHERE ${identifier(dbNameOf(column))} IS NOT NULL
      ${type.kind === 'point' ? sql`AND (${isPoint}) IS NOT TRUE` : sql``}`);
  for (;;) {
    const { rows } = await client.query<{ value: string | null }>('FETCH 2000 FROM shapes');
    if (rows.length === 0) break;
    yield rows.flatMap(({ value }) => parse(value ?? '', type) ?? []);
  }
  await client.query('CLOSE shapes');
}

function textSql(column: Column, type: ValueType): Sql {
  const stored = identifier(dbNameOf(column));
  if (type.kind === 'region' || isMoc(type)) return sql`${stored}::text`;
  if (type.kind === 'array') return shapeListSql(type, stored);
  const numbers = numbersSql(column);
  // Nearly every array is one whole shape, which is quicker to write directly.
  return sql`CASE WHEN 'NaN' <> ALL (${numbers}) AND cardinality(${numbers}) > 0
    THEN ${text(`${type.kind.toUpperCase()} `)} || array_to_string(${numbers}, ' ')
    ELSE ${shapeListSql(type, numbers)} END`;
}

/** Returns undefined for blank text, which means NULL. */
function parse(value: string, type: ValueType): FramedRegion | Moc | InvalidShape | undefined {
  try {
    if (!isMoc(type)) return readStoredRegion(value, frameOfField(type));
    return /[^ ,\t\r\n]/.test(value) ? readMoc(value) : undefined;
  } catch (error) {
    if (!(error instanceof TapwellError)) throw error;
    return { value, flaw: error.message.replace(/\.( .*)?$/s, '') };
  }
}
