/**
 * Defines the nodes of the checked tree that describe geometry. The checker builds the
 * `GeometryNode`s. The rewrite in `sql/geometry/` builds the rest, which say how rows are found.
 */
import type { SkyIndex, Table } from '../model/table.js';
import type { Frame } from '../region/frames.js';
import type { Point, Region } from '../region/shape.js';
import type { ColumnValue, Comparison, Node, Value } from './checked.js';
import type { Span } from './syntax/tree.js';
import type { ValueType } from './value-type.js';

/** Lists each operator with its operands. Numbers are doubles, in degrees. */
interface Operands {
  point: readonly [lon: Value, lat: Value];
  circle: readonly [centre: Value, radius: Value];
  box: readonly [centre: Value, width: Value, height: Value];
  /** Each operand is a vertex. */
  polygon: readonly Value[];
  /** The operand is DALI or STC-S text, or another geometry. */
  region: readonly [source: Value];
  /** Reads an array that holds several shapes as the text of their union. */
  shapeList: readonly [array: Value];
  /** Returns a region as text that states the region's frame. */
  regionText: readonly [region: Value];
  contains: readonly [inner: Value, outer: Value];
  intersects: readonly [Value, Value];
  distance: readonly [from: Value, to: Value];
  area: readonly [geometry: Value];
  centroid: readonly [geometry: Value];
  coord1: readonly [point: Value];
  coord2: readonly [point: Value];
  coordsys: readonly [geometry: Value];
  /** Converts a geometry to the frame of the node's type. */
  convertFrame: readonly [geometry: Value];
  /** Makes the node's kind of shape from a region or from an array of numbers. */
  castToShape: readonly [source: Value];
  /** Writes a shape as STC-S, in a coordinate system that may differ from row to row. */
  inSystem: readonly [system: Value, shape: Value];
  /** Stands for a region that a helper relation has already parsed and bounded by a circle. */
  prepared: readonly [formula: Value, centre: Value, radius: Value];
}

export type GeometryOperator = keyof Operands;

export type GeometryNode<Operator extends GeometryOperator = GeometryOperator> = {
  [Each in Operator]: Node<'geometry'> & { readonly operator: Each; readonly args: Operands[Each] };
}[Operator];

export function geometryNode<Operator extends GeometryOperator>(
  operator: Operator,
  args: Operands[Operator],
  type: ValueType,
  span: Span,
): GeometryNode<Operator> {
  return { kind: 'geometry', operator, args, type, span };
}

export function isNodeOf<Operator extends GeometryOperator>(
  value: Value,
  ...operators: readonly Operator[]
): value is Extract<GeometryNode, { operator: Operator }> {
  return value.kind === 'geometry' && operators.includes(value.operator as Operator);
}

/** Returns a copy of a node in which each operand is replaced. */
export function mapArgs<Geometry extends GeometryNode>(
  node: Geometry,
  replace: (arg: Value, index: number) => Value,
): Geometry {
  return { ...node, args: node.args.map(replace) };
}

/** A length in degrees, which is a value of the query times a constant. */
export interface Length {
  readonly value: Value;
  readonly factor: number;
  /** Whether it is a circle's radius, for which a value out of range is an error. */
  readonly isRadius?: boolean;
}

/** A position or shape that a table stores, and that can be searched. */
export interface Target {
  /** A longitude and a latitude, or a single column of footprints or of a pgSphere type. */
  readonly columns: readonly ColumnValue[];
  readonly table: Table;
  readonly index?: SkyIndex;
  /** The frame of the test, for a column of footprints or for a position that is converted. */
  readonly frame?: Frame;
  /** The frame that such a position is converted from. */
  readonly convertedFrom?: Frame;
}

/** Replaces a spatial test in WHERE or ON. It is true exactly where `test` is true. */
export interface SpatialFilter extends Node<'spatialFilter'> {
  readonly test: Comparison;
  /** All of these must hold. The last is the exact test, which implies the others. */
  readonly conditions: readonly [...CoarseCondition[], ExactCondition];
}

/** A condition that every match meets, and that PostgreSQL can use to find the matches quickly. */
export type CoarseCondition =
  | Search
  /** The stored shape may reach the band of latitude. */
  | {
      readonly kind: 'reachesBand';
      readonly shape: Value;
      readonly south: number;
      readonly north: number;
    }
  /** The latitude lies in the zone of that number. PostgreSQL can hash this equality. */
  | {
      readonly kind: 'inZone';
      readonly latitude: Value;
      readonly zone: Value;
      readonly height: number;
    }
  /** None of the columns is NULL. This lowers the planner's estimate of the number of matches. */
  | { readonly kind: 'notNull'; readonly columns: readonly ColumnValue[] };

/** A condition on a target that its index can answer. */
export type Search =
  /** The target lies within `margin` degrees of a literal region. */
  | {
      readonly kind: 'nearRegion';
      readonly target: Target;
      readonly region: Region;
      readonly margin: number;
    }
  /** The target lies within the sum of `lengths` of a geometry that other rows provide. */
  | {
      readonly kind: 'nearRow';
      readonly target: Target;
      readonly geometry: Value;
      readonly lengths: readonly Length[];
    };

export type ExactCondition =
  /** The target's position lies in a literal region. */
  | { readonly kind: 'inRegion'; readonly target: Target; readonly region: Region }
  /** The target's position lies within `radius` degrees of a literal point. */
  | {
      readonly kind: 'inCone';
      readonly target: Target;
      readonly centre: Point;
      readonly radius: number;
    }
  /** The same, for a radius that varies but is known to be positive and well below 180 degrees. */
  | {
      readonly kind: 'inSmallCone';
      readonly target: Target;
      readonly centre: Point;
      readonly radius: Value;
    }
  /** CONTAINS or INTERSECTS returns 1. */
  | { readonly kind: 'predicate'; readonly node: GeometryNode<'contains' | 'intersects'> }
  /** A distance is compared with a limit, and counts as equal to it within the tolerance. */
  | {
      readonly kind: 'distanceLimit';
      readonly distance: Value;
      readonly operator: Comparison['operator'];
      readonly limit: Value;
    }
  /** The comparison holds as the query wrote it. */
  | { readonly kind: 'asWritten'; readonly comparison: Comparison };

/** Describes the rows that a helper relation adds to each row of a table. */
export type HelperRows =
  /** One row, with a geometry's formula and its bounding circle's longitude, latitude and radius. */
  | { readonly kind: 'prepared'; readonly geometry: Value }
  /**
   * One row for each of at most `parts` parts of a MOC, or else one for all of it, with its cells
   * and its bounding circle. The circle is converted from the first frame to the second.
   */
  | {
      readonly kind: 'moc';
      readonly moc: Value;
      readonly frames: readonly [Frame, Frame | undefined];
      readonly parts?: number;
    }
  /** One row, with a value that is too costly to compute at each use. */
  | { readonly kind: 'value'; readonly value: Value }
  /** One row for each declination zone that lies within the sum of `lengths` of the latitude. */
  | {
      readonly kind: 'zones';
      readonly latitude: Value;
      readonly lengths: readonly Length[];
      readonly height: number;
    };
