/** Writes a search as conditions on the target's index and on a band of declination. */
import { double, join, type Sql, sql } from '../../../base/sql.js';
import { boundingCircle, MARGIN } from '../../../region/bounds.js';
import { rotate, rotationBetween } from '../../../region/frames.js';
import type { Region, Shape } from '../../../region/shape.js';
import { originOf } from '../../checked.js';
import type { SqlWriter } from '../../functions/declaration.js';
import type { Length, Search, Target } from '../../geometry-nodes.js';
import { footprintSearch } from './footprint-sql.js';
import {
  bandSearch,
  type IndexWriter,
  pgSphereSearch,
  q3cSearch,
  type RowCircle,
  spointOf,
  zoneSearch,
} from './index-sql.js';
import { allOf, anyOf, type Coordinates } from './inline-test.js';
import { literalOf } from './literal.js';
import { coordinatesSql, formulaSql, frameSql } from './values.js';

export function searchSql(search: Search, writer: SqlWriter): Sql {
  const searches = searchesOf(search.target, writer);
  if (search.kind === 'nearRow') return searchRows(searches, search, writer);
  const { frame, convertedFrom } = search.target;
  const region = rotate(search.region, rotationBetween(frame, convertedFrom));
  return searchRegion(searches, region, search.margin);
}

export function coordinatesOf({ columns }: Target, writer: SqlWriter): Coordinates {
  const [ra, dec] = columns.map((column) => {
    const isDouble = column.type.datatype === 'double' && !originOf(column)!.column.dbType;
    return isDouble ? writer.stored(column) : sql`${writer.stored(column)}::float8`;
  });
  return { ra: ra!, dec: dec! };
}

/** A target is searched through its index, through a band of declination, or through both. */
type Searches = readonly [index?: IndexWriter, band?: IndexWriter];

function searchesOf(target: Target, writer: SqlWriter): Searches {
  const { columns, index } = target;
  const [first, second] = columns.map((column) => writer.stored(column));
  if (index?.kind === 'footprint') return [footprintSearch(target, first!)];
  if (second === undefined) return [pgSphereSearch(first!, columns[0]!.type.kind === 'point')];
  const coordinates = coordinatesOf(target, writer);
  // Without a cast, a `real` column still matches its partition bounds and an operator's index.
  const uncast = { ra: first!, dec: second };
  const band = bandSearch(originOf(columns[1])!.column.dbType ? coordinates.dec : second);
  switch (index?.kind) {
    case 'zones':
      return [zoneSearch(coordinates, index.height), band];
    case 'pgsphere':
      return [pgSphereSearch(spointOf(uncast, index), true), band];
    case 'q3c':
      return [q3cSearch(uncast), band];
    default:
      return [undefined, band];
  }
}

const WHOLE_SKY: Shape = { kind: 'circle', lon: 0, lat: 0, radius: 180 };

/** Returns the parts of a region that are searched one by one. */
function coverOf(region: Region): Region[] {
  if (region.kind === 'not') return [WHOLE_SKY];
  if (region.kind === 'union') return region.operands.flatMap(coverOf);
  if (region.kind !== 'intersection') return [region];
  const size = (cover: Region[]) =>
    cover.reduce((sum, shape) => sum + boundingCircle(shape).radius ** 2, 0);
  // The parts of a union may be far apart.
  const unions = region.operands.filter(({ kind }) => kind === 'union').map(coverOf);
  return unions.reduce((best, cover) => (4 * size(cover) < size(best) ? cover : best), [region]);
}

function searchRegion(searches: Searches, region: Region, margin: number): Sql {
  const widen = (shape: Region): Region => {
    const circle = boundingCircle(shape);
    return margin > 0 ? { ...circle, radius: Math.min(circle.radius + margin, 180) } : shape;
  };
  const shapes = coverOf(region).map(widen);
  return anyOf(shapes.map((shape) => each(searches, (search) => search.shape(shape))));
}

/** Writes the sum of the lengths, plus the margin for rounding. */
export function radiusSql(lengths: readonly Length[], writer: SqlWriter): Sql {
  const terms = lengths.map(({ value, factor, isRadius }) => {
    const number = sql`${writer.value(value)}::float8`;
    const checked = isRadius ? sql`tapwell.radius(${number})` : sql`nullif(${number}, 'NaN')`;
    return factor === 1 ? checked : sql`${checked} * ${double(factor)}`;
  });
  return sql`(${join([...terms, double(MARGIN)], sql` + `)})`;
}

function searchRows(
  searches: Searches,
  { target, geometry: core, lengths }: Extract<Search, { kind: 'nearRow' }>,
  writer: SqlWriter,
): Sql {
  const radius = radiusSql(lengths, writer);
  const [lon, lat] = coordinatesSql(core, writer) ?? [];
  if (lon !== undefined && lat !== undefined && !target.convertedFrom) {
    // A literal needs no check, and the planner is slow to evaluate a function of ours.
    const isLiteral = literalOf(core) !== undefined;
    const circle: RowCircle = {
      lon: isLiteral ? lon : sql`tapwell.longitude(${lon})`,
      lat: isLiteral ? lat : sql`tapwell.latitude(${lat})`,
      radius,
      array: sql`ARRAY[${lon}, ${lat}, ${radius}]`,
    };
    return each(searches, (search) => search.circle(circle));
  }
  // These bounds are slow, and are computed again at each use, so the band is left out.
  const circle =
    lon && lat
      ? sql`ARRAY[${lon}, tapwell.latitude(${lat}), ${radius}]`
      : sql`tapwell.widen(tapwell.bounds(${formulaSql(core, writer)}), ${radius})`;
  const frames = join([target.frame, target.convertedFrom].map(frameSql));
  const array = target.convertedFrom ? sql`tapwell.convert(${circle}, ${frames})` : circle;
  const bounds = {
    lon: sql`(${array})[1]`,
    lat: sql`(${array})[2]`,
    radius: sql`(${array})[3]`,
    array,
    costly: true,
  };
  return each([searches[0]], (search) => search.circle(bounds));
}

function each(searches: Searches, write: (search: IndexWriter) => Sql | undefined): Sql {
  const conditions = searches.flatMap((search) => (search && write(search)) ?? []);
  return conditions.length === 0 ? sql`TRUE` : allOf(conditions);
}
