/**
 * Writes a geometry in each form that the functions in migrations/functions/ take: a shape, a
 * formula, or a point's two numbers. Values from tables are validated on the way. No operand's SQL
 * is written twice, because nested calls would then double in size at each level.
 */
import { double, join, type Sql, sql, text } from '../../../base/sql.js';
import { type Frame, frameOfField } from '../../../region/frames.js';
import { isShape, type Region, toCoordinates } from '../../../region/shape.js';
import { isText } from '../../check/conversion.js';
import { definitionOf, originOf, type Value } from '../../checked.js';
import type { Geometry, SqlWriter } from '../../functions/declaration.js';
import { isNodeOf } from '../../geometry-nodes.js';
import { shapeListSql } from '../../shape-list.js';
import { literalOf } from './literal.js';

const PGSPHERE_TYPES = ['spoint', 'scircle', 'spoly'];

/** The SQL of these operators returns only valid shapes. */
const CHECKED = [
  'point',
  'circle',
  'box',
  'polygon',
  'centroid',
  'convertFrame',
  'castToShape',
] as const;

export function isPgSphereType(dbType: string | undefined): boolean {
  return PGSPHERE_TYPES.includes(dbType ?? '');
}

/** Converts a column of a pgSphere type to a shape. Returns undefined for any other `dbType`. */
export function readStoredGeometry(
  stored: Sql,
  dbType: string,
  geometry: Geometry,
): Sql | undefined {
  if (!isPgSphereType(dbType)) return undefined;
  // pgSphere 1.2 shows a polygon's vertices only in its text.
  if (geometry === 'portable' || dbType === 'spoly')
    return sql`tapwell.from_pgsphere(${stored}::text)`;
  const centre = dbType === 'spoint' ? stored : sql`center(${stored})`;
  const position = sql`tapwell.from_radians(long(${centre})), tapwell.from_radians(lat(${centre}))`;
  const numbers =
    dbType === 'spoint' ? position : sql`${position}, tapwell.from_radians(radius(${stored}))`;
  return sql`(CASE WHEN ${stored} IS NOT NULL THEN ARRAY[${numbers}] END)`;
}

export function arraySql(numbers: readonly number[]): Sql {
  return sql`${text(`{${numbers.join()}}`)}::float8[]`;
}

export function frameSql(frame: Frame | undefined): Sql {
  return frame === undefined ? sql`NULL` : text(frame);
}

/** Writes a point, circle or polygon as a validated array. */
export function shapeSql(value: Value, writer: SqlWriter): Sql {
  const shape = writer.value(value);
  return isChecked(value) ? shape : sql`tapwell.shape(${text(value.type.kind)}, ${shape})`;
}

function isChecked(value: Value): boolean {
  if (value.kind !== 'column') return isNodeOf(value, ...CHECKED);
  const definition = definitionOf(value);
  return definition ? isChecked(definition) : isPgSphereType(originOf(value)?.column.dbType);
}

/** Writes any geometry as a formula. */
export function formulaSql(value: Value, writer: SqlWriter): Sql {
  const literal = literalOf(value);
  if (literal) return arraySql(formulaOf(literal));
  if (isNodeOf(value, 'prepared')) return writer.value(value);
  const source = withoutWrappers(value);
  const frames = framesSql(source, value);
  if (isText(source.type)) return sql`tapwell.read_region(${writer.value(source)}, ${frames})`;
  if (source.type.kind === 'polygon' && !isChecked(source)) {
    return sql`tapwell.read_polygons(${writer.value(source)}, ${frames})`;
  }
  const shape = shapeSql(source, writer);
  return sql`tapwell.formula(${source === value ? shape : sql`tapwell.convert(${shape}, ${frames})`})`;
}

/** Writes a region as the single point, circle or polygon that it must be. */
export function singleShapeSql(kind: string, region: Value, writer: SqlWriter): Sql {
  const source = withoutWrappers(region);
  const frames = framesSql(source, region);
  return sql`tapwell.read_single(${text(kind)}, ${textSql(source, writer)}, ${frames})`;
}

/** Writes text or a geometry as text that the database can parse as a region. */
export function textSql(value: Value, writer: SqlWriter): Sql {
  if (isText(value.type)) return sql`${writer.value(value)}::text`;
  if (value.type.kind !== 'polygon' || isChecked(value))
    return sql`${shapeSql(value, writer)}::text`;
  return shapeListSql(value.type, writer.value(value));
}

function framesSql(from: Value, to: Value): Sql {
  return join([from, to].map(({ type }) => frameSql(frameOfField(type))));
}

/** Strips REGION and frame conversions, so that a value is read and converted in one step. */
export function withoutWrappers(value: Value): Value {
  return isNodeOf(value, 'region', 'convertFrame') ? withoutWrappers(value.args[0]) : value;
}

const CODES = { not: -1, union: -2, intersection: -3 } as const;

export function formulaOf(region: Region): number[] {
  if (isShape(region)) {
    const numbers = toCoordinates(region);
    return [numbers.length, ...numbers];
  }
  if (region.kind === 'not') return [...formulaOf(region.operand), CODES.not];
  return region.operands.flatMap((operand, i) =>
    i === 0 ? formulaOf(operand) : [...formulaOf(operand), CODES[region.kind]],
  );
}

/**
 * Writes a point's unchecked longitude and latitude, if that does not need the point to be built.
 */
export function coordinatesSql(point: Value, writer: SqlWriter): [Sql, Sql] | undefined {
  const literal = literalOf(point);
  if (literal?.kind === 'point') return [double(literal.lon), double(literal.lat)];
  if (!isNodeOf(point, 'point')) return undefined;
  return [writer.value(point.args[0]), writer.value(point.args[1])];
}

export function distanceSql(a: Value, b: Value, writer: SqlWriter): Sql {
  const hasCoordinates = (point: Value) =>
    literalOf(point) !== undefined || isNodeOf(point, 'point');
  if (!hasCoordinates(a) || !hasCoordinates(b)) {
    return sql`tapwell.distance(${shapeSql(a, writer)}, ${shapeSql(b, writer)})`;
  }
  const [[lon1, lat1], [lon2, lat2]] = [coordinatesSql(a, writer)!, coordinatesSql(b, writer)!];
  const numbers = join([lon1, lat1, lon2, lat2]);
  const hasOneLiteral = !literalOf(a) !== !literalOf(b);
  return hasOneLiteral ? sql`tapwell.distance_from(${numbers})` : sql`tapwell.distance(${numbers})`;
}
