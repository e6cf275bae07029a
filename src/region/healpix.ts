/**
 * Locates the cells of HEALPix's NESTED numbering (Gorski et al. 2005) on the sky. A cell is a
 * plain number here, which is exact up to order 24.
 */
import type { Circle } from './shape.js';
import { angleBetween, type Position, RADIAN, sin, toVector, wrapLongitude } from './vector.js';

/** Returns the cell that holds a position, by the arithmetic of `tapwell.ivo_healpix_index`. */
export function cellOfPosition(order: number, { lon, lat }: Position): number {
  const [side, quarters, z] = [2 ** order, (wrapLongitude(lon) / 90) % 4, sin(lat)];
  if (Math.abs(z) <= 2 / 3) {
    const line = (slope: number) => Math.floor(side * (0.5 + quarters + slope * z));
    return cellInBelt(order, line(-0.75), line(0.75));
  }
  const quarter = Math.floor(quarters);
  const line = (share: number) =>
    Math.floor(share * side * Math.sqrt(6) * sin((90 - Math.abs(lat)) / 2));
  return cellInCap(order, z > 0, quarter, line(quarters - quarter), line(quarter + 1 - quarters));
}

/**
 * Returns a cell between the polar caps. Cell edges form two families of lines, and `rising` and
 * `falling` count the lines of each that lie before the cell.
 */
export function cellInBelt(order: number, rising: number, falling: number): number {
  const [side, a, b] = [2 ** order, rising >> order, falling >> order];
  const face = a === b ? a | 4 : a < b ? a : b + 8;
  return cellAt(order, face, falling % side, side - 1 - (rising % side));
}

/** Returns a cell in a polar cap, where the lines are counted within each quarter of longitude. */
export function cellInCap(
  order: number,
  isNorth: boolean,
  quarter: number,
  rising: number,
  falling: number,
): number {
  const last = 2 ** order - 1;
  const [x, y] = [Math.min(rising, last), Math.min(falling, last)];
  return isNorth ? cellAt(order, quarter, last - y, last - x) : cellAt(order, quarter + 8, x, y);
}

function cellAt(order: number, face: number, x: number, y: number): number {
  let cell = face;
  for (let bit = order - 1; bit >= 0; bit--) {
    cell = 4 * cell + ((x >> bit) & 1) + 2 * ((y >> bit) & 1);
  }
  return cell;
}

/**
 * Returns a position in a cell. `dx` and `dy` run from 0 to 1, from its southern corner to its
 * eastern and western ones.
 */
export function positionInCell(order: number, cell: number, dx = 0.5, dy = 0.5): Position {
  let [face, x, y] = [cell, dx, dy];
  for (let i = 0; i < order; i++, face = Math.floor(face / 4)) {
    x += (face % 2) * 2 ** i;
    y += (Math.floor(face / 2) % 2) * 2 ** i;
  }
  [x, y] = [x / 2 ** order, y / 2 ** order];
  const row = Math.floor(face / 4);
  // This runs from 0 at the north pole to 4 at the south pole. The polar caps end at 1 and 3.
  const ring = row + 2 - x - y;
  const width = Math.min(ring, 1, 4 - ring);
  const lon = 90 * (face % 4) + (row === 1 ? 0 : 45) + (width > 0 ? (45 * (x - y)) / width : 0);
  const lat =
    width === 1
      ? Math.asin((2 - ring) / 1.5) * RADIAN
      : Math.sign(2 - ring) * (90 - 2 * Math.asin(width / Math.sqrt(6)) * RADIAN);
  return { lon: wrapLongitude(lon), lat };
}

/** Returns a circle that contains a cell. No part of a cell is further out than its corners. */
export function circleAroundCell(order: number, cell: number): Circle {
  const centre = positionInCell(order, cell);
  const corners = [0, 1, 2, 3].map((i) => positionInCell(order, cell, i & 1, i >> 1));
  const reaches = corners.map((corner) => angleBetween(toVector(centre), toVector(corner)));
  return { kind: 'circle', ...centre, radius: Math.max(...reaches) };
}
