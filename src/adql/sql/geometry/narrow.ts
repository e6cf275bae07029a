/**
 * Takes a spatial test, and gives the conditions by which the rows of one side can be looked up
 * from the other: from a literal, or from each row of another table.
 */
import { double, join, type Sql, sql } from '../../../base/sql.js';
import type { Column, SkyIndex, Table } from '../../../model/table.js';
import { boundingCircle, MARGIN } from '../../../region/bounds.js';
import { isShape, type Region, type Shape } from '../../../region/shape.js';
import { type Call, type ColumnValue, originOf, type Value } from '../../checked.js';
import type { Geometry, SqlWriter } from '../../functions/declaration.js';
import {
  bandSearch,
  pgSphereSearch,
  q3cSearch,
  type RowCircle,
  type Search,
  spointOf,
  zoneSearch,
} from './index-sql.js';
import { allOf, anyOf, type Coordinates } from './inline-test.js';
import { isCallOf, literalOf } from './literal.js';
import { tablesOf } from './rows.js';
import { type Length, peel, type SpatialTest, sumOf } from './spatial-test.js';
import { upperBound } from './upper-bound.js';
import { coordinatesSql, formulaSql, isPgSphereType, type WriteSql } from './values.js';

/** A position or shape that is simply stored in a table. */
export interface Target {
  /** A longitude and a latitude, or one of pgSphere's types. */
  readonly columns: readonly ColumnValue[];
  readonly table: Table;
  readonly index?: SkyIndex;
}

export interface Lookup extends Target {
  readonly sql: WriteSql;
}

const PREFERENCE: readonly SkyIndex['kind'][] = ['zones', 'pgsphere', 'pgsphere-column', 'q3c'];

function targetOf(geometry: Value, translation: Geometry): Target | undefined {
  const columns = storedParts(geometry);
  const origins = columns.map(originOf);
  if (!origins.every((origin) => origin !== undefined) || tablesOf(geometry).size > 1)
    return undefined;
  const { table } = origins[0]!.source;
  const [first, second] = origins.map(({ column }) => column) as [Column, Column?];
  const index = (table.skyIndexes ?? [])
    .filter((index) =>
      index.kind === 'pgsphere-column'
        ? index.column === first.name
        : index.ra === first.name && index.dec === second?.name,
    )
    .sort((a, b) => PREFERENCE.indexOf(a.kind) - PREFERENCE.indexOf(b.kind))[0];
  const isSearchable = second
    ? isLatitude(second, table)
    : translation === 'pgsphere' && isPgSphereType(first.dbType);
  return index || isSearchable ? { columns: columns as ColumnValue[], table, index } : undefined;
}

/** `POINT(COORD1(p), COORD2(p))` is the stored `p` itself. */
function storedParts(geometry: Value): readonly Value[] {
  if (!isCallOf(geometry, 'POINT')) return [geometry];
  const [lon, lat] = geometry.args as [Value, Value];
  if (isCallOf(lon, 'COORD1') && isCallOf(lat, 'COORD2')) {
    const [first, second] = [lon, lat].map(({ args }) => originOf(args[0])?.column);
    if (first === second) return lon.args;
  }
  return [lon, lat].map((value) =>
    value.kind === 'conversion' && value.operand.type.kind === 'number' ? value.operand : value,
  );
}

/** A search passes over impossible latitudes, so a column that is likely a slip gets none. */
function isLatitude({ name, ucd = '' }: Column, { position }: Table): boolean {
  return position === undefined || position.dec === name || /^pos\.\w+\.(dec|lat)/i.test(ucd);
}

export function coordinatesOf({ columns }: Target, writer: SqlWriter): Coordinates {
  const [ra, dec] = columns.map((column) => {
    const isDouble = column.type.datatype === 'double' && !originOf(column)!.column.dbType;
    return isDouble ? writer.stored(column) : sql`${writer.stored(column)}::float8`;
  });
  return { ra: ra!, dec: dec! };
}

/** By the target's index, and by a band of declination. */
type Searches = readonly [index?: Search, band?: Search];

function searchesOf(target: Target, writer: SqlWriter): Searches {
  const { columns, index } = target;
  const [first, second] = columns.map((column) => writer.stored(column));
  if (second === undefined) return [pgSphereSearch(first!, columns[0]!.type.kind === 'point')];
  const coordinates = coordinatesOf(target, writer);
  // Uncast, a real column still matches its partition bounds, and the key of another's index.
  const uncast = { ra: first!, dec: second };
  const band = bandSearch(originOf(columns[1])!.column.dbType ? coordinates.dec : second);
  switch (index?.kind) {
    case 'zones':
      return [zoneSearch(coordinates, index.height), band];
    case 'pgsphere':
      return [pgSphereSearch(spointOf(uncast, index.byPi), true), band];
    case 'q3c':
      return [q3cSearch(uncast), band];
    default:
      return [undefined, band];
  }
}

/**
 * One for each side that is stored in a table of which the other side knows nothing. `prepared` is
 * the test's call with the arguments that are quickest to search from.
 */
export function lookupsOf(
  { call, gap }: SpatialTest,
  prepared: Call,
  translation: Geometry,
): Lookup[] {
  const sides = call.args;
  return sides.flatMap((side, i) => {
    const { core, reach: ownReach } = peel(side);
    // What contains a circle or box contains its centre, whatever its size.
    const reach = i === 0 && call.operation.name === 'CONTAINS' ? [] : ownReach;
    const target = targetOf(core, translation);
    if (target === undefined) return [];
    const [own] = tablesOf(core);
    const other = sides[1 - i]!;
    const literal = literalOf(other);
    const probe = literal ? { core: other, reach: [] } : peel(prepared.args[1 - i]!);
    const isOwn = (value: Value) => tablesOf(value).has(own!);
    if (isOwn(other.type.kind === 'circle' ? probe.core : other)) return [];

    const lengths = [...reach, ...probe.reach, ...(gap ? [gap] : [])].map((length) => {
      if (!isOwn(length.value)) return length;
      // A join can search even by the radii of the indexed table: none is above the largest.
      const value = target.index && tablesOf(other).size > 0 && upperBound(length.value, own!);
      return value ? { value, factor: length.factor } : undefined;
    });
    if (!lengths.every((length) => length !== undefined)) return [];
    const extra = sumOf(lengths);
    const write = (writer: SqlWriter) => {
      const searches = searchesOf(target, writer);
      if (literal && !Number.isNaN(extra)) return searchRegion(searches, literal, extra);
      return searchRows(searches, probe.core, lengths, writer);
    };
    return [{ ...target, sql: write }];
  });
}

const WHOLE_SKY: Shape = { kind: 'circle', lon: 0, lat: 0, radius: 180 };

/** Shapes that between them hold a region. */
function coverOf(region: Region): Shape[] {
  if (isShape(region)) return [region];
  if (region.kind === 'not') return [WHOLE_SKY];
  const covers = region.operands.map(coverOf);
  if (region.kind === 'union') return covers.flat();
  const size = (cover: Shape[]) =>
    cover.reduce((sum, shape) => sum + boundingCircle(shape).radius ** 2, 0);
  return covers.reduce((best, cover) => (size(cover) < size(best) ? cover : best));
}

function searchRegion(searches: Searches, region: Region, extra: number): Sql {
  const widen = (shape: Shape): Shape => {
    const circle = boundingCircle(shape);
    return extra > 0 ? { ...circle, radius: Math.min(circle.radius + extra, 180) } : shape;
  };
  const shapes = coverOf(region).map(widen);
  return anyOf(shapes.map((shape) => each(searches, (search) => search.shape(shape))));
}

/** The sum of the lengths and the margin. */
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
  core: Value,
  lengths: readonly Length[],
  writer: SqlWriter,
): Sql {
  const radius = radiusSql(lengths, writer);
  const [lon, lat] = coordinatesSql(core, writer) ?? [];
  if (lon !== undefined && lat !== undefined) {
    const circle: RowCircle = {
      lon: sql`tapwell.longitude(${lon})`,
      lat: sql`tapwell.latitude(${lat})`,
      radius,
      array: sql`ARRAY[${lon}, ${lat}, ${radius}]`,
    };
    return each(searches, (search) => search.circle(circle));
  }
  // These bounds are costly, and each mention computes them anew, so the band is left out.
  const array = sql`tapwell.widen(tapwell.bounds(${formulaSql(core, writer)}), ${radius})`;
  const bounds = {
    lon: sql`(${array})[1]`,
    lat: sql`(${array})[2]`,
    radius: sql`(${array})[3]`,
    array,
    costly: true,
  };
  return each([searches[0]], (search) => search.circle(bounds));
}

function each(searches: Searches, write: (search: Search) => Sql | undefined): Sql {
  const conditions = searches.flatMap((search) => (search && write(search)) ?? []);
  return conditions.length === 0 ? sql`TRUE` : allOf(conditions);
}
