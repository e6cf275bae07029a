/**
 * Writes a geometry in each form that the functions in migrations/functions/ take: a shape, a
 * formula, or a point's two numbers. Values from tables are validated on the way. No operand's SQL
 * is written twice, because nested calls would then double in size at each level.
 */
import { double, join, type Sql, sql, text } from '../../../base/sql.js';
import { type Frame, frameOfField } from '../../../region/frames.js';
import { isShape, type Region, toCoordinates } from '../../../region/shape.js';
import { definitionOf, originOf, type Value } from '../../checked.js';
import type { Geometry, SqlWriter } from '../../functions/declaration.js';
import { isNodeOf } from '../../geometry-nodes.js';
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
  if (value.type.kind !== 'region') return sql`tapwell.formula(${shapeSql(value, writer)})`;
  const source = withoutWrappers(value);
  const frames = join([source, value].map(({ type }) => frameSql(frameOfField(type))));
  if (source.type.kind === 'region' || source.type.kind === 'string') {
    return sql`tapwell.read_region(${writer.value(source)}, ${frames})`;
  }
  return sql`tapwell.formula(tapwell.convert(${shapeSql(source, writer)}, ${frames}))`;
}

/** Strips REGION and frame conversions, so that text is parsed and converted in one step. */
export function withoutWrappers(value: Value): Value {
  const wraps = value.type.kind === 'region' && isNodeOf(value, 'region', 'convertFrame');
  return wraps ? withoutWrappers(value.args[0]) : value;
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
  return sql`tapwell.distance(${lon1}, ${lat1}, ${lon2}, ${lat2})`;
}
