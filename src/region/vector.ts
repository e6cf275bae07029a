/**
 * Converts between sky positions and unit vectors, and computes with them. Angles are in degrees.
 */

export type Vector = readonly [x: number, y: number, z: number];

export interface Position {
  readonly lon: number;
  readonly lat: number;
}

export const RADIAN = 180 / Math.PI;

/**
 * A position this near to a boundary (36 nanoarcseconds) counts as lying on it. This is a hundred
 * times the rounding error of a coordinate. `tapwell.tolerance()` is the same number in SQL.
 */
export const TOLERANCE = 1e-11;

export const sin = (angle: number): number => Math.sin(angle / RADIAN);
export const cos = (angle: number): number => Math.cos(angle / RADIAN);

export function wrapLongitude(lon: number): number {
  return lon >= 0 && lon <= 360 ? lon : lon - 360 * Math.floor(lon / 360);
}

export function toVector({ lon, lat }: Position): Vector {
  return [cos(lat) * cos(lon), cos(lat) * sin(lon), sin(lat)];
}

/** Returns the position that a vector points to. The vector may have any length. */
export function toPosition([x, y, z]: Vector): Position {
  return {
    lon: wrapLongitude(Math.atan2(y, x) * RADIAN),
    lat: Math.atan2(z, Math.hypot(x, y)) * RADIAN,
  };
}

export function dot(a: Vector, b: Vector): number {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

export function cross(a: Vector, b: Vector): Vector {
  return [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]];
}

export function plus(a: Vector, b: Vector): Vector {
  return [a[0] + b[0], a[1] + b[1], a[2] + b[2]];
}

export function minus(a: Vector, b: Vector): Vector {
  return [a[0] - b[0], a[1] - b[1], a[2] - b[2]];
}

export function times(a: Vector, factor: number): Vector {
  return [a[0] * factor, a[1] * factor, a[2] * factor];
}

export function unit(a: Vector): Vector {
  return times(a, 1 / Math.hypot(...a));
}

/**
 * Returns the angle between two unit vectors. Unlike `acos(dot(a, b))`, it is precise at any size.
 */
export function angleBetween(a: Vector, b: Vector): number {
  return 2 * Math.atan2(Math.hypot(...minus(a, b)), Math.hypot(...plus(a, b))) * RADIAN;
}
