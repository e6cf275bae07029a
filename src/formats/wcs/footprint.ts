/**
 * Traces the outline of an image on the sky. An ordinary image gives one polygon, with more than
 * four vertices if its edges are curved. One that is too wide for a polygon is cut into tiles.
 */
import { edgesOf, flawOf } from '../../region/edges.js';
import {
  angleBetween,
  cross,
  dot,
  minus,
  plus,
  type Position,
  RADIAN,
  toPosition,
  unit,
  type Vector,
} from '../../region/vector.js';
import { UnreadableWcs } from './axes.js';
import type { SkyMap } from './celestial.js';
import type { Pair } from './distortions.js';

export interface Footprint {
  readonly centre: Vector;
  /** The footprint is the union of these. It has none if it is the whole sky. */
  readonly polygons: readonly (readonly Position[])[];
}

/** Has the lowest and the highest corner, in pixels. */
type Box = readonly [Pair, Pair];

/** An edge may stray from the true outline by this share of the polygon's radius. */
const TOLERANCE = 4e-4;
/** Keeps a polygon well inside a hemisphere, where no client can mistake its inside. */
const MAX_RADIUS = 75;
/** Tiles overlap by this share of their size, so that their approximate edges leave no gaps. */
const OVERLAP = 0.01;
const MAX_HALVINGS = 8;
const TILINGS = [1, 2, 3, 4, 6, 8];

export function traceFootprint(map: SkyMap): Footprint {
  const whole = boxAround(map.size, 0);
  const inside = pointInside(map, whole);
  if (inside === undefined) throw new UnreadableWcs('no pixel is on the sky');
  const centre = map.toSky(inside)!;
  // A rounded CDELT often leaves a map of the whole sky short by a fraction of a pixel.
  const rim = boxAround(map.size, 0.25);
  if (map.isWhole && steps(4096).every((at) => !map.toSky(onBorder(rim, 4 * at)))) {
    return { centre, polygons: [] };
  }
  for (const count of TILINGS) {
    const polygons = tilesOf(whole, count).flatMap((tile) => {
      const point = pointInside(map, tile);
      return point ? [trace(map, tile, point)] : [];
    });
    if (polygons.every((polygon) => polygon !== undefined)) return { centre, polygons };
  }
  throw new UnreadableWcs('the outline of the image crosses itself');
}

function boxAround([width, height]: Pair, margin: number): Box {
  return [
    [0.5 - margin, 0.5 - margin],
    [width + 0.5 + margin, height + 0.5 + margin],
  ];
}

/** Returns `count` evenly spaced numbers, from 0 to just below 1. */
function steps(count: number): number[] {
  return Array.from({ length: count }, (_, at) => at / count);
}

function between([x, y]: Pair, to: Pair, share: number, shareOfY = share): Pair {
  return [x + share * (to[0] - x), y + shareOfY * (to[1] - y)];
}

function tilesOf(box: Box, count: number): Box[] {
  const [low, high] = [-OVERLAP / count, (1 + OVERLAP) / count];
  const tile = (x: number, y: number): Box => [
    between(...box, Math.max(0, x + low), Math.max(0, y + low)),
    between(...box, Math.min(1, x + high), Math.min(1, y + high)),
  ];
  return steps(count).flatMap((x) => steps(count).map((y) => tile(x, y)));
}

/** Goes round a box as `place` runs from 0 to 4. The corners are at the whole numbers. */
function onBorder(box: Box, place: number): Pair {
  const ramp = (from: number) => Math.max(0, Math.min(1, place - from));
  return between(...box, ramp(0) - ramp(2), ramp(1) - ramp(3));
}

/** Returns the middle of a box or, if that is off the sky, the middle of the part that is on it. */
function pointInside({ toSky, origin }: SkyMap, box: Box): Pair | undefined {
  const middle = between(...box, 0.5);
  if (toSky(middle)) return middle;
  const nearest = (axis: 0 | 1) => Math.max(box[0][axis], Math.min(box[1][axis], origin[axis]));
  const grid = steps(32).flatMap((x) =>
    steps(32).map((y) => between(...box, x + 1 / 64, y + 1 / 64)),
  );
  const points = [...grid, [nearest(0), nearest(1)] as const].filter((point) => toSky(point));
  if (points.length === 0) return undefined;
  const mean = points.reduce((sum, point, at) => between(sum, point, 1 / (at + 1)));
  return toSky(mean) && mean;
}

/** Returns the outline of the box's part that is on the sky, unless no polygon can describe it. */
function trace({ toSky }: SkyMap, box: Box, inside: Pair): Position[] | undefined {
  const centre = toSky(inside)!;
  // A point of the border that is off the sky moves inwards, to the limb.
  const vertexAt = (place: number): Vector => {
    const border = onBorder(box, place);
    let vertex = toSky(border);
    if (vertex) return vertex;
    for (let share = 0, step = 0.5; step > 1e-15; step /= 2) {
      const further = toSky(between(inside, border, share + step));
      if (further) [vertex, share] = [further, share + step];
    }
    return vertex ?? centre;
  };
  const corners = [0, 1, 2, 3, 0].map(vertexAt);
  const radius = Math.max(...corners.map((corner) => angleBetween(centre, corner)));
  const tolerance = TOLERANCE * radius;

  const ring: Vector[] = [];
  const follow = (from: Vector, to: Vector, place: number, span: number): void => {
    const samples = [0.25, 0.5, 0.75].map((share) => vertexAt(place + share * span));
    const isStraight = samples.every((sample) => distanceFromArc(sample, from, to) <= tolerance);
    if (isStraight || span <= 2 ** -MAX_HALVINGS) {
      // An edge of the image may shrink to one point, as the top of a CAR map does.
      if (angleBetween(from, to) > tolerance / 1000) ring.push(from);
      return;
    }
    follow(from, samples[1]!, place, span / 2);
    follow(samples[1]!, to, place + span / 2, span / 2);
  };
  for (const side of [0, 1, 2, 3]) follow(corners[side]!, corners[side + 1]!, side, 1);

  // An outline near the centre may still enclose the far side, so the inside is sampled too.
  const within = [0.5, 1.5, 2.5, 3.5].map((place) => between(inside, onBorder(box, place), 0.5));
  const checked = [...ring, ...within.flatMap((pixel) => [toSky(pixel) ?? centre])];
  if (checked.some((vertex) => angleBetween(centre, vertex) > MAX_RADIUS)) return undefined;
  const vertices = anticlockwise(ring, centre).map(roundedPosition);
  return flawOf(edgesOf(vertices)) === undefined ? vertices : undefined;
}

function distanceFromArc(point: Vector, from: Vector, to: Vector): number {
  const isBeside = dot(minus(from, point), minus(to, point)) < 0;
  if (!isBeside) return Math.min(angleBetween(point, from), angleBetween(point, to));
  return Math.abs(dot(unit(cross(from, minus(to, from))), point)) * RADIAN;
}

/** DALI's polygons run anticlockwise as seen from the centre of the sphere. */
function anticlockwise(ring: readonly Vector[], centre: Vector): readonly Vector[] {
  const spokes = ring.map((vertex) => minus(vertex, centre));
  const turns = spokes.map((spoke, at) => cross(spoke, spokes[(at + 1) % ring.length]!));
  return dot(turns.reduce(plus, [0, 0, 0]), centre) > 0 ? ring.toReversed() : ring;
}

/** Rounds to 0.4 microarcseconds, which keeps a region's text short. */
export function roundedPosition(vector: Vector): Position {
  const { lon, lat } = toPosition(vector);
  return { lon: Number(lon.toFixed(10)) % 360, lat: Number(lat.toFixed(10)) };
}
