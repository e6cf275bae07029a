/** Defines points, circles, polygons and compound regions, with constructors that validate them. */
import { TapwellError } from '../base/errors.js';
import { edgesOf, flawOf } from './edges.js';
import {
  cos,
  cross,
  plus,
  type Position,
  sin,
  times,
  toPosition,
  toVector,
  type Vector,
  wrapLongitude,
} from './vector.js';

export interface Point extends Position {
  readonly kind: 'point';
}

export interface Circle extends Position {
  readonly kind: 'circle';
  readonly radius: number;
}

/** A polygon is the smaller side of its ring of vertices, whichever way they wind. */
export interface Polygon {
  readonly kind: 'polygon';
  readonly vertices: readonly Position[];
}

/** These are the shapes of DALI 1.1, sections 3.3.5 to 3.3.7. */
export type Shape = Point | Circle | Polygon;

export type Region =
  | Shape
  | { readonly kind: 'union' | 'intersection'; readonly operands: readonly Region[] }
  | { readonly kind: 'not'; readonly operand: Region };

/** The time to check whether a polygon crosses itself grows with the square of this number. */
export const MAX_VERTICES = 5000;

export function invalidGeometry(reason: string, hint?: string): TapwellError {
  return new TapwellError('invalid-geometry', `${reason}.`, { hint });
}

export function isShape(region: Region): region is Shape {
  return region.kind === 'point' || region.kind === 'circle' || region.kind === 'polygon';
}

export function checkLongitude(lon: number): number {
  if (!Number.isFinite(lon)) throw invalidGeometry(`The longitude ${lon} is not a finite number`);
  return wrapLongitude(lon);
}

export function checkLatitude(lat: number): number {
  if (Math.abs(lat) <= 90) return lat;
  throw invalidGeometry(`The latitude ${lat} is outside -90 to 90 degrees`);
}

export function checkRadius(radius: number): number {
  if (radius >= 0 && radius <= 180) return radius;
  throw invalidGeometry(`The radius ${radius} is outside 0 to 180 degrees`);
}

export function checkBoxSize(size: number): number {
  if (size > 0 && size < 180) return size;
  throw invalidGeometry(
    `A box's width and height must be above 0 and below 180 degrees, not ${size}`,
    'Its sides are great circles; for a range of coordinates use BETWEEN.',
  );
}

function position(lon: number, lat: number): Position {
  return { lon: checkLongitude(lon), lat: checkLatitude(lat) };
}

export function point(lon: number, lat: number): Point {
  return { kind: 'point', ...position(lon, lat) };
}

export function circle(lon: number, lat: number, radius: number): Circle {
  return { kind: 'circle', ...position(lon, lat), radius: checkRadius(radius) };
}

/** Builds a polygon from alternating longitudes and latitudes. */
export function polygon(coordinates: readonly number[]): Polygon {
  const count = coordinates.length / 2;
  if (count < 3 || !Number.isInteger(count)) {
    throw invalidGeometry(
      `A polygon needs three or more pairs of numbers, not ${coordinates.length} numbers`,
    );
  }
  if (count > MAX_VERTICES) {
    throw invalidGeometry(`A polygon may have at most ${MAX_VERTICES} vertices, not ${count}`);
  }
  const vertices = Array.from({ length: count }, (_, i) =>
    position(coordinates[2 * i]!, coordinates[2 * i + 1]!),
  );
  const flaw = flawOf(edgesOf(vertices));
  if (flaw !== undefined) throw invalidGeometry(`The polygon ${flaw}`);
  return { kind: 'polygon', vertices };
}

/** The corners run anticlockwise as seen from the centre of the sphere, as DALI requires. */
const CORNERS = [
  [-1, -1],
  [-1, 1],
  [1, 1],
  [1, -1],
] as const;

/** Builds ADQL 2.1's BOX, whose sides are great circles at right angles to the arms of a cross. */
export function box(lon: number, lat: number, width: number, height: number): Polygon {
  const centre = toVector(position(lon, lat));
  const east: Vector = [-sin(lon), cos(lon), 0];
  const north = cross(centre, east);
  const arm = (direction: Vector, size: number, sign: number) =>
    times(direction, (sign * sin(checkBoxSize(size) / 2)) / cos(size / 2));
  const corners = CORNERS.map(([x, y]) =>
    toPosition(plus(centre, plus(arm(east, width, x), arm(north, height, y)))),
  );
  return polygon(corners.flatMap(({ lon, lat }) => [lon, lat]));
}

/** Returns DALI's flat array of numbers, whose length identifies the kind of shape. */
export function toCoordinates(shape: Shape): number[] {
  switch (shape.kind) {
    case 'point':
      return [shape.lon, shape.lat];
    case 'circle':
      return [shape.lon, shape.lat, shape.radius];
    case 'polygon':
      return shape.vertices.flatMap(({ lon, lat }) => [lon, lat]);
  }
}

export function fromCoordinates(numbers: readonly number[]): Shape {
  const [lon = NaN, lat = NaN, radius = NaN] = numbers;
  if (numbers.length === 2) return point(lon, lat);
  if (numbers.length === 3) return circle(lon, lat, radius);
  if (numbers.length >= 6) return polygon(numbers);
  throw invalidGeometry(
    `No shape is made of ${numbers.length} numbers`,
    'A point has 2, a circle 3, and a polygon 6 or more.',
  );
}
