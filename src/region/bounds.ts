/** Computes a circle or a range of coordinates that contains a region, for an index to search. */
import { memoize } from '../base/memoize.js';
import { cellsOf } from './cells.js';
import { edgesOf, encloses, spans } from './edges.js';
import { type Circle, isShape, type Polygon, type Region } from './shape.js';
import {
  angleBetween,
  cos,
  cross,
  plus,
  RADIAN,
  sin,
  times,
  toPosition,
  toVector,
  unit,
  type Vector,
  wrapLongitude,
} from './vector.js';

/**
 * Every bound is widened by this (3.6 mas), which far exceeds our rounding errors and pgSphere's.
 */
export const MARGIN = 1e-6;

export interface Extent {
  readonly south: number;
  readonly north: number;
  /** It is absent if all longitudes are covered. Across longitude 0, `west` exceeds `east`. */
  readonly longitudes?: { readonly west: number; readonly east: number };
}

export function boundingCircle(shape: Region): Circle {
  if (!isShape(shape)) return compoundCircle(shape);
  if (shape.kind !== 'polygon') return { radius: 0, ...shape, kind: 'circle' };
  const vertices = shape.vertices.map(toVector);
  const centre = toPosition(vertices.reduce(plus));
  const radius = Math.max(...vertices.map((vertex) => angleBetween(toVector(centre), vertex)));
  // A circle that contains the vertices is sure to contain the edges only if it is smaller than a
  // hemisphere.
  return { kind: 'circle', ...centre, radius: radius < 90 - MARGIN ? radius : 180 };
}

export function extentOf(shape: Region): Extent {
  if (!isShape(shape)) return compoundExtent(shape);
  if (shape.kind === 'polygon') return polygonExtent(shape);
  const { lon, lat, radius } = boundingCircle(shape);
  const halfWidth = Math.asin(sin(radius + MARGIN) / cos(lat)) * RADIAN;
  return extent(lat - radius, lat + radius, lon - halfWidth, lon + halfWidth);
}

const coverOf = memoize((region: Region) => cellsOf(region, boundingCircle));

/** An intersection also lies within the bounds of each of its operands, which may be tighter. */
function simplePartsOf(region: Region): Region[] {
  return region.kind === 'intersection' ? region.operands.filter(isShape) : [];
}

function compoundCircle(region: Region): Circle {
  const cells = coverOf(region);
  const centre = toPosition(cells.map(({ centre }) => centre).reduce(plus, [0, 0, 0]));
  const reaches = cells.map((cell) => angleBetween(toVector(centre), cell.centre) + cell.radius);
  const own: Circle = { kind: 'circle', ...centre, radius: Math.min(Math.max(0, ...reaches), 180) };
  const circles = simplePartsOf(region).map(boundingCircle);
  return circles.reduce((best, circle) => (circle.radius < best.radius ? circle : best), own);
}

function compoundExtent(region: Region): Extent {
  const cells = coverOf(region);
  if (cells.length === 0) return extent(0, 0, 0, 0);
  const { size } = cells[0]!;
  const bands = simplePartsOf(region).map(extentOf);
  const souths = cells.map(({ south }) => south);
  const south = Math.max(Math.min(...souths), ...bands.map(({ south }) => south));
  const north = Math.min(Math.max(...souths) + size, ...bands.map(({ north }) => north));
  // The range of longitudes is what the widest gap between the cells leaves.
  const wests = cells.map(({ west }) => west).sort((a, b) => a - b);
  const gaps = wests.map((west, i) => west - (wests[i - 1] ?? wests.at(-1)! - 360));
  const gap = Math.max(...gaps);
  const west = wests[gaps.indexOf(gap)]!;
  return extent(south, north, west - MARGIN, west + 360 - gap + size + MARGIN);
}

const NORTH: Vector = [0, 0, 1];
const SOUTH: Vector = [0, 0, -1];

function polygonExtent({ vertices }: Polygon): Extent {
  const edges = edgesOf(vertices);
  // An edge bulges towards the nearer pole, beyond both of its ends.
  const bulges = edges.flatMap((edge) => {
    const top = unit(cross(edge.pole, cross(NORTH, edge.pole)));
    return [top, times(top, -1)].filter((extreme) => spans(edge, extreme));
  });
  const poles = [NORTH, SOUTH].filter((pole) => encloses(edges, pole));
  const latitudes = [...vertices, ...[...bulges, ...poles].map(toPosition)].map(({ lat }) => lat);
  const [south, north] = [Math.min(...latitudes), Math.max(...latitudes)];

  let last = vertices[0]!.lon;
  const unwrapped = vertices.map(({ lon }) => (last = lon - 360 * Math.round((lon - last) / 360)));
  const margin = MARGIN / cos(Math.max(-south, north));
  return extent(south, north, Math.min(...unwrapped) - margin, Math.max(...unwrapped) + margin);
}

function extent(south: number, north: number, west: number, east: number): Extent {
  const band = { south: Math.max(south - MARGIN, -90), north: Math.min(north + MARGIN, 90) };
  if (band.south === -90 || band.north === 90 || !(east - west < 360)) return band;
  return { ...band, longitudes: { west: wrapLongitude(west), east: wrapLongitude(east) } };
}
