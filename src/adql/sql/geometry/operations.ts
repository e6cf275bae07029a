/** Writes each kind of geometry node as SQL. */
import { join, type Sql, sql, text } from '../../../base/sql.js';
import { EQUATORIAL, type Frame, frameOfField, hasStcsName } from '../../../region/frames.js';
import { printRegion, printStcs } from '../../../region/print-region.js';
import { type Shape, toCoordinates } from '../../../region/shape.js';
import type { Value } from '../../checked.js';
import type { SqlWriter } from '../../functions/declaration.js';
import { type GeometryNode, isNodeOf } from '../../geometry-nodes.js';
import { shapeListSql } from '../../shape-list.js';
import { inlineConversionSql } from './converted.js';
import { literalOf } from './literal.js';
import {
  arraySql,
  distanceSql,
  formulaSql,
  frameSql,
  shapeSql,
  singleShapeSql,
  textSql,
} from './values.js';

/** A geometry that is made of constants is computed here, and written as its value. */
export function writeGeometry(node: GeometryNode, writer: SqlWriter): Sql {
  const region = literalOf(node);
  if (region === undefined) return writeOperation(node, writer);
  if (node.type.kind !== 'region') return arraySql(toCoordinates(region as Shape));
  const { frame } = node.type;
  const printed = isPrinted(frame) ? printStcs(region, frame) : printRegion({ region, frame });
  return sql`${text(printed)}::text`;
}

/** Tests whether a region's own text states this frame. Clients read bare numbers as ICRS. */
function isPrinted(frame: Frame | undefined): frame is Frame {
  return frame !== 'ICRS' && hasStcsName(frame);
}

function regionSql(
  { args: [source], type: { frame } }: GeometryNode<'region'>,
  writer: SqlWriter,
): Sql {
  const region = sql`tapwell.region(${textSql(source, writer)})`;
  return isPrinted(frame) ? sql`tapwell.with_frame(${region}, ${text(frame)})` : region;
}

function regionTextSql(region: Value, writer: SqlWriter): Sql {
  const frame = frameOfField(region.type)!;
  const literal = literalOf(region);
  if (literal) return sql`${text(printStcs(literal, frame))}::text`;
  return sql`tapwell.with_frame(${writer.value(region)}, ${text(frame)})`;
}

function writeOperation(node: GeometryNode, writer: SqlWriter): Sql {
  switch (node.operator) {
    case 'point':
      return sql`tapwell.shape('point', ${pointPart(node, writer)})`;
    case 'circle': {
      const [centre, radius] = node.args;
      return sql`tapwell.shape('circle', ${pointPart(centre, writer)} || ${writer.value(radius)})`;
    }
    case 'box': {
      const [centre, ...sizes] = node.args;
      const list = join([shapeSql(centre, writer), ...sizes.map((size) => writer.value(size))]);
      return sql`tapwell.box(${list})`;
    }
    case 'polygon': {
      const parts = node.args.map((vertex) => pointPart(vertex, writer));
      return sql`tapwell.shape('polygon', ${concatenate(parts)})`;
    }
    case 'region':
      return regionSql(node, writer);
    case 'shapeList':
      return shapeListSql(node.args[0].type, writer.value(node.args[0]));
    case 'regionText':
      return regionTextSql(node.args[0], writer);
    case 'contains':
    case 'intersects':
      return sql`(${predicateSql(node, writer)})::int4`;
    case 'distance':
      return distanceSql(...node.args, writer);
    case 'area':
      return sql`tapwell.area(${formulaSql(node.args[0], writer)})`;
    case 'centroid':
      return sql`tapwell.centroid(${formulaSql(node.args[0], writer)})`;
    case 'coord1':
      return (
        inlineConversionSql(node.args[0], 'longitude', writer) ??
        sql`(${shapeSql(node.args[0], writer)})[1]`
      );
    case 'coord2':
      return (
        inlineConversionSql(node.args[0], 'latitude', writer) ??
        sql`(${shapeSql(node.args[0], writer)})[2]`
      );
    case 'coordsys':
      return coordsysSql(node.args[0], writer);
    case 'convertFrame': {
      // Only a shape comes here. `formulaSql` converts a region while it parses it.
      const [shape] = node.args;
      const frames = join([frameOfField(shape.type), node.type.frame].map(frameSql));
      return (
        inlineConversionSql(node, 'point', writer) ??
        sql`tapwell.convert(${shapeSql(shape, writer)}, ${frames})`
      );
    }
    case 'castToShape': {
      const [source] = node.args;
      if (source.type.kind === node.type.kind) return shapeSql(source, writer);
      return source.type.kind === 'region'
        ? singleShapeSql(node.type.kind, source, writer)
        : sql`tapwell.shape(${text(node.type.kind)}, ${writer.value(source)})`;
    }
    case 'inSystem': {
      const [system, shape] = node.args;
      const parts = [text(shape.type.kind), writer.value(system), writer.value(shape)];
      return sql`tapwell.in_system(${join(parts)})`;
    }
    case 'prepared':
      return writer.value(node.args[0]);
  }
}

/** Writes a point's two numbers, for a constructor that checks all its numbers at once. */
function pointPart(point: Value, writer: SqlWriter): Sql {
  if (isNodeOf(point, 'point')) return sql`ARRAY[${join(point.args.map((x) => writer.value(x)))}]`;
  return sql`tapwell.or_missing(${shapeSql(point, writer)})`;
}

/** Joins arrays as a balanced tree. A chain of thousands would exhaust PostgreSQL's stack. */
function concatenate(arrays: readonly Sql[]): Sql {
  if (arrays.length === 1) return arrays[0]!;
  const half = arrays.length >> 1;
  return sql`(${concatenate(arrays.slice(0, half))} || ${concatenate(arrays.slice(half))})`;
}

function coordsysSql(geometry: Value, writer: SqlWriter): Sql {
  const source = textBehind(geometry);
  const [value, stated] = [writer.value(source ?? geometry), text(statedSystem(geometry))];
  if (source) return sql`tapwell.coordsys(${value}, ${stated})`;
  return sql`(CASE WHEN ${value} IS NOT NULL THEN ${stated} END)`;
}

/** Returns the text that may state a geometry's frame in each row, if there is any. */
export function textBehind(geometry: Value): Value | undefined {
  if (geometry.type.kind === 'region') return geometry;
  const isCast = isNodeOf(geometry, 'castToShape') && geometry.type.frame === undefined;
  return isCast ? textBehind(geometry.args[0]) : undefined;
}

/** Returns the name of a geometry's frame. ADQL uses the empty string for an unknown one. */
export function statedSystem({ type }: Value): string {
  const frame = frameOfField(type);
  return frame === undefined || frame === EQUATORIAL ? '' : frame;
}

type Predicate = GeometryNode<'contains' | 'intersects'>;

/** Returns the operands of CONTAINS or INTERSECTS. A point in INTERSECTS is moved to the front. */
export function predicateOperands({
  operator,
  args: [a, b],
}: Predicate): [inner: Value, outer: Value] {
  return operator === 'intersects' && b.type.kind === 'point' ? [b, a] : [a, b];
}

/** Writes CONTAINS or INTERSECTS as a boolean. */
export function predicateSql(node: Predicate, writer: SqlWriter): Sql {
  const [inner, outer] = predicateOperands(node);
  if (inner.type.kind !== 'point') {
    const formulas = join([inner, outer].map((value) => formulaSql(value, writer)));
    return node.operator === 'contains'
      ? sql`tapwell.within(${formulas})`
      : sql`tapwell.intersects(${formulas})`;
  }
  if (!isNodeOf(outer, 'circle')) {
    return sql`tapwell.holds(${formulaSql(outer, writer)}, ${shapeSql(inner, writer)})`;
  }
  const [centre, radius] = outer.args;
  const limit = sql`tapwell.radius(${writer.value(radius)}) + tapwell.tolerance()`;
  return sql`(${distanceSql(inner, centre, writer)} <= ${limit})`;
}
