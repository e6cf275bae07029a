/** The SQL of each geometrical function, for arguments in the form that the checker leaves. */
import { join, type Sql, sql, text } from '../../../base/sql.js';
import { EQUATORIAL, frameOfField } from '../../../region/frames.js';
import { printRegion } from '../../../region/print-region.js';
import { type Shape, toCoordinates } from '../../../region/shape.js';
import type { Call, Value } from '../../checked.js';
import type { Operation, SqlWriter } from '../../functions/declaration.js';
import { isCallOf, literalOf } from './literal.js';
import { arraySql, distanceSql, formulaSql, frameSql, shapeSql } from './values.js';

type Write = (args: readonly Value[], writer: SqlWriter, call: Call) => Sql;

/** A geometry made of constants is written as its value. */
function operation<Name extends string>(name: Name, write: Write): Operation & { name: Name } {
  return {
    name,
    sql(call, writer) {
      const region = literalOf(call);
      if (region === undefined) return write(call.args, writer, call);
      if (call.type.kind !== 'region') return arraySql(toCoordinates(region as Shape));
      return sql`${text(printRegion({ region, frame: call.type.frame }))}::text`;
    },
  };
}

/** The numbers of a point, for a constructor that checks them all at once. */
function pointPart(point: Value, writer: SqlWriter): Sql {
  if (isCallOf(point, 'POINT')) return sql`ARRAY[${join(point.args.map((x) => writer.value(x)))}]`;
  return sql`tapwell.or_missing(${shapeSql(point, writer)})`;
}

/** Halves the list, as a chain of thousands of operators would exhaust PostgreSQL's stack. */
function concatenate(arrays: readonly Sql[]): Sql {
  if (arrays.length === 1) return arrays[0]!;
  const half = arrays.length >> 1;
  return sql`(${concatenate(arrays.slice(0, half))} || ${concatenate(arrays.slice(half))})`;
}

export const OPERATIONS = {
  POINT: operation('POINT', (_, writer, call) => {
    return sql`tapwell.shape('point', ${pointPart(call, writer)})`;
  }),
  CIRCLE: operation('CIRCLE', ([centre, radius], writer) => {
    return sql`tapwell.shape('circle', ${pointPart(centre!, writer)} || ${writer.value(radius!)})`;
  }),
  BOX: operation('BOX', ([centre, ...sizes], writer) => {
    const list = join([shapeSql(centre!, writer), ...sizes.map((size) => writer.value(size))]);
    return sql`tapwell.box(${list})`;
  }),
  POLYGON: operation('POLYGON', (vertices, writer) => {
    const parts = vertices.map((vertex) => pointPart(vertex, writer));
    return sql`tapwell.shape('polygon', ${concatenate(parts)})`;
  }),
  REGION: operation('REGION', ([source], writer) => {
    return sql`tapwell.region(${writer.value(source!)}::text)`;
  }),
  CONTAINS: operation('CONTAINS', (_, writer, call) => sql`(${testSql(call, writer)})::int4`),
  INTERSECTS: operation('INTERSECTS', (_, writer, call) => sql`(${testSql(call, writer)})::int4`),
  DISTANCE: operation('DISTANCE', ([a, b], writer) => distanceSql(a!, b!, writer)),
  AREA: operation('AREA', ([region], writer) => sql`tapwell.area(${formulaSql(region!, writer)})`),
  CENTROID: operation('CENTROID', ([region], writer) => {
    return sql`tapwell.centroid(${formulaSql(region!, writer)})`;
  }),
  COORD1: operation('COORD1', ([point], writer) => sql`(${shapeSql(point!, writer)})[1]`),
  COORD2: operation('COORD2', ([point], writer) => sql`(${shapeSql(point!, writer)})[2]`),
  COORDSYS: operation('COORDSYS', ([geometry], writer) => {
    const source = textBehind(geometry!);
    const [value, stated] = [writer.value(source ?? geometry!), text(statedSystem(geometry!))];
    if (source) return sql`tapwell.coordsys(${value}, ${stated})`;
    return sql`(CASE WHEN ${value} IS NOT NULL THEN ${stated} END)`;
  }),
};

/** To the frame of the call's type. A region is converted where `formulaSql` reads it. */
export const CONVERT = operation('convert frame', ([shape], writer, { type }) => {
  const frames = join([frameOfField(shape!.type), type.frame].map(frameSql));
  return sql`tapwell.convert(${shapeSql(shape!, writer)}, ${frames})`;
});

/** From a region, or from an array of numbers. */
export const CAST_TO_SHAPE = operation('cast to shape', ([source], writer, { type }) =>
  source!.type.kind === 'region'
    ? sql`tapwell.only_shape(${text(type.kind)}, ${formulaSql(source!, writer)})`
    : sql`tapwell.shape(${text(type.kind)}, ${writer.value(source!)})`,
);

/** A shape as STC-S, in a coordinate system that is known only once the row is. */
export const IN_SYSTEM = operation('in system', ([system, shape], writer) => {
  const parts = [text(shape!.type.kind), writer.value(system!), writer.value(shape!)];
  return sql`tapwell.in_system(${join(parts)})`;
});

/** The text that tells a geometry's frame, row by row, if there is any. */
export function textBehind(geometry: Value): Value | undefined {
  if (geometry.type.kind === 'region') return geometry;
  const isCast = isCallOf(geometry, 'cast to shape') && geometry.type.frame === undefined;
  return isCast ? textBehind(geometry.args[0]!) : undefined;
}

/** The empty string is ADQL's name for a system that is not known. */
export function statedSystem({ type }: Value): string {
  const frame = frameOfField(type);
  return frame === undefined || frame === EQUATORIAL ? '' : frame;
}

/** The arguments of CONTAINS or INTERSECTS. A point in INTERSECTS goes first, as in CONTAINS. */
export function testOperands({ operation, args }: Call): [inner: Value, outer: Value] {
  const [a, b] = args as [Value, Value];
  return operation.name === 'INTERSECTS' && b.type.kind === 'point' ? [b, a] : [a, b];
}

/** CONTAINS or INTERSECTS as a boolean. */
export function testSql(call: Call, writer: SqlWriter): Sql {
  const [inner, outer] = testOperands(call);
  if (inner.type.kind !== 'point') {
    const formulas = join([inner, outer].map((value) => formulaSql(value, writer)));
    return call.operation.name === 'CONTAINS'
      ? sql`tapwell.within(${formulas})`
      : sql`tapwell.intersects(${formulas})`;
  }
  if (!isCallOf(outer, 'CIRCLE')) {
    return sql`tapwell.holds(${formulaSql(outer, writer)}, ${shapeSql(inner, writer)})`;
  }
  const [centre, radius] = outer.args as [Value, Value];
  const limit = sql`tapwell.radius(${writer.value(radius)}) + tapwell.tolerance()`;
  return sql`(${distanceSql(inner, centre, writer)} <= ${limit})`;
}
