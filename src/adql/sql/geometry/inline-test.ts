/**
 * Writes an exact test of a table's two coordinate columns against a literal region.
 *
 * Circles and small convex polygons use only built-in operators, with precomputed constants. Such
 * SQL is quick to plan and to run, and postgres_fdw can send it to a shard. Another condition must
 * ensure that the latitude is in range.
 */
import { join, type Sql, sql } from '../../../base/sql.js';
import { quoted } from '../../../model/zone-keys.js';
import { edgesOf, hemispheresOf } from '../../../region/edges.js';
import type { Region } from '../../../region/shape.js';
import { cos, type Position, sin, TOLERANCE, toPosition } from '../../../region/vector.js';
import { arraySql, formulaOf } from './values.js';

export interface Coordinates {
  readonly ra: Sql;
  readonly dec: Sql;
}

const MAX_INLINE_EDGES = 12;

export function allOf(conditions: readonly Sql[]): Sql {
  return conditions.length === 1 ? conditions[0]! : sql`(${join(conditions, sql` AND `)})`;
}

export function anyOf(conditions: readonly Sql[]): Sql {
  return conditions.length === 1 ? conditions[0]! : sql`(${join(conditions, sql` OR `)})`;
}

export function inlineTest(columns: Coordinates, region: Region): Sql {
  switch (region.kind) {
    case 'point':
      return withinDistance(columns, region, TOLERANCE);
    case 'circle':
      return withinDistance(columns, region, region.radius + TOLERANCE);
    case 'polygon': {
      const isSmall = region.vertices.length <= MAX_INLINE_EDGES;
      const poles = isSmall && hemispheresOf(edgesOf(region.vertices));
      if (!poles) return generalTest(columns, region);
      return allOf(poles.map((pole) => withinDistance(columns, toPosition(pole), 90 + TOLERANCE)));
    }
    case 'union':
      return anyOf(region.operands.map((operand) => inlineTest(columns, operand)));
    case 'intersection':
      return allOf(region.operands.map((operand) => inlineTest(columns, operand)));
    case 'not':
      // Negating a comparison would let NaN through.
      return generalTest(columns, region);
  }
}

function generalTest({ ra, dec }: Coordinates, region: Region): Sql {
  const point = sql`tapwell.shape('point', ARRAY[${ra}, ${dec}])`;
  return sql`tapwell.holds(${arraySql(formulaOf(region))}, ${point})`;
}

/**
 * Tests the distance from a point. The haversine loses precision towards 180 degrees, so a wide
 * circle is measured from its antipode. Both forms use `<=`, so that NaN fails them.
 */
export function withinDistance(columns: Coordinates, { lon, lat }: Position, limit: number): Sql {
  if (limit < 0) return sql`FALSE`;
  if (limit <= 120) return sql`${haversine(columns, lon, lat)} <= ${quoted(sin(limit / 2) ** 2)}`;
  const least = sin(Math.max(180 - limit, 0) / 2) ** 2;
  return sql`-(${haversine(columns, lon + 180, -lat)}) <= ${quoted(-least)}`;
}

export function haversine({ ra, dec }: Coordinates, lon: number, lat: number): Sql {
  // Subtracting 0 could leave a number whose square underflows, which is an error in PostgreSQL.
  const of = (column: Sql, angle: number) =>
    sql`sind((${column} - ${quoted(Math.abs(angle) < 1e-100 ? 1e-100 : angle)}) / '2') ^ '2'`;
  return sql`${of(dec, lat)} + cosd(${dec}) * ${quoted(cos(lat))} * ${of(ra, lon)}`;
}
