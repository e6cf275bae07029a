/**
 * Writes the conditions that each kind of sky index can answer. A condition is true for all the
 * rows in the search area and for some more, so an exact test must follow it.
 */
import { double, integer, type Sql, sql } from '../../../base/sql.js';
import { longitudeKey, quoted, zoneKey } from '../../../model/zone-keys.js';
import { boundingCircle, extentOf, MARGIN } from '../../../region/bounds.js';
import type { Region } from '../../../region/shape.js';
import { allOf, anyOf, type Coordinates } from './inline-test.js';
import { arraySql } from './values.js';

/** A search circle that differs from row to row. Its radius includes the margin. */
export interface RowCircle {
  readonly lon: Sql;
  readonly lat: Sql;
  readonly radius: Sql;
  /** The longitude, latitude and radius as one array. */
  readonly array: Sql;
  /** Whether each use of a part computes the whole circle again. */
  readonly costly?: boolean;
}

export interface IndexWriter {
  /** Returns undefined if the shape is too large for the index. */
  shape(shape: Region): Sql | undefined;
  circle(circle: RowCircle): Sql;
}

/** Searches a range of declination, which prunes partitions and spares most rows the exact test. */
export function bandSearch(dec: Sql): IndexWriter {
  return {
    shape(shape) {
      const { south, north } = extentOf(shape);
      return sql`${dec} BETWEEN ${double(south)} AND ${double(north)}`;
    },
    circle: ({ lat, radius }) => sql`${dec} BETWEEN ${lat} - ${radius} AND ${lat} + ${radius}`,
  };
}

/** Each zone in a list is one descent of the B-tree. A range of zones reads every entry in them. */
const MAX_LISTED_ZONES = 256;

export function zoneSearch({ ra, dec }: Coordinates, height: number): IndexWriter {
  const [zone, lon] = [zoneKey(dec, height), longitudeKey(ra)];
  return {
    shape(shape) {
      const { south, north, longitudes } = extentOf(shape);
      const [first, last] = [Math.floor(south / height), Math.floor(north / height)];
      const range = sql`${zone} BETWEEN ${quoted(first)} AND ${quoted(last)}`;
      if (longitudes === undefined) return range;
      const zones = last - first < MAX_LISTED_ZONES ? listedZones(zone, first, last) : range;
      const [west, east] = [quoted(longitudes.west), quoted(longitudes.east)];
      if (longitudes.west <= longitudes.east) {
        return sql`${zones} AND ${lon} BETWEEN ${west} AND ${east}`;
      }
      return sql`(${zones} AND ${lon} >= ${west} OR ${zones} AND ${lon} <= ${east})`;
    },
    circle: (circle) =>
      allOf([
        sql`${zone} = ANY (tapwell.zones(${circle.array}, ${double(height)}))`,
        sql`${lon} >= ${longitudeLimit(circle, sql`-1`)}`,
        sql`${lon} <= ${longitudeLimit(circle, sql`1`)}`,
      ]),
  };
}

/**
 * Writes the least or greatest longitude of a circle. A small circle away from the poles and from
 * RA 0 gets a bound that needs no function call, because no path from its centre gains longitude
 * faster than at its highest latitude. In a match of 10,000 positions, the calls took 20 of 92 ms.
 */
function longitudeLimit({ lon, lat, radius, array, costly }: RowCircle, side: Sql): Sql {
  const general = sql`tapwell.longitude_limit(${array}, ${side})`;
  if (costly) return general;
  const isSimple = sql`${radius} BETWEEN 0 AND 0.5 AND abs(${lat}) < 85 AND abs(${lon} - 180) < 173`;
  const simple = sql`${lon} + ${side} * ${radius} / cosd(abs(${lat}) + ${radius})`;
  return sql`CASE WHEN ${isSimple} THEN ${simple} ELSE ${general} END`;
}

function listedZones(zone: Sql, first: number, last: number): Sql {
  if (first === last) return sql`${zone} = ${quoted(first)}`;
  const numbers = Array.from({ length: last - first + 1 }, (_, i) => first + i);
  return sql`${zone} = ANY (${arraySql(numbers)})`;
}

/** Writes a point. To use an index, it must be spelt as the index's key is. */
export function spointOf(
  { ra, dec }: Coordinates,
  {
    byPi = false,
    inDegrees = false,
  }: { readonly byPi?: boolean; readonly inDegrees?: boolean } = {},
): Sql {
  if (inDegrees) return sql`spoint_deg(${ra}, ${dec})`;
  const radians = (angle: Sql) => (byPi ? sql`${angle} * pi() / 180` : sql`radians(${angle})`);
  return sql`spoint(${radians(ra)}, ${radians(dec)})`;
}

/** Searches a GiST index. pgSphere does not allow a radius over 90 degrees. */
export function pgSphereSearch(key: Sql, isPoint: boolean): IndexWriter {
  const meets = (ra: Sql, dec: Sql, radius: Sql) => {
    const circle = sql`scircle(${spointOf({ ra, dec })}, radians(${radius}))`;
    return isPoint ? sql`${key} <@ ${circle}` : sql`${key} && ${circle}`;
  };
  return {
    shape(shape) {
      const { lon, lat, radius } = boundingCircle(shape);
      if (radius + MARGIN > 90) return undefined;
      return meets(double(lon), double(lat), double(radius + MARGIN));
    },
    circle({ lon, lat, radius }) {
      const near = meets(lon, lat, sql`least(abs(${radius}), 90)`);
      // For a constant radius of at most 90, PostgreSQL drops the far hemisphere as it plans.
      const far = sql`CASE WHEN ${radius} > 90 THEN 90::float8 END`;
      return anyOf([near, meets(sql`${lon} + 180`, sql`-${lat}`, far)]);
    },
  };
}

/**
 * Searches the four ranges that `q3c_join` would. That function is not called, because its own test
 * excludes the rim, and it uses the index only if its arguments are cheap enough to inline.
 */
export function q3cSearch({ ra, dec }: Coordinates): IndexWriter {
  const ranges = (lon: Sql, lat: Sql, radius: Sql) => {
    const limit = (i: number) => sql`q3c_nearby_it(${lon}, ${lat}, ${radius}, ${integer(i)})`;
    const key = sql`q3c_ang2ipix(${ra}, ${dec})`;
    return anyOf([0, 2, 4, 6].map((i) => sql`${key} BETWEEN ${limit(i)} AND ${limit(i + 1)}`));
  };
  return {
    shape(shape) {
      const { lon, lat, radius } = boundingCircle(shape);
      return ranges(double(lon), double(lat), double(radius + MARGIN));
    },
    circle: ({ lon, lat, radius }) => ranges(lon, lat, sql`abs(${radius})`),
  };
}
