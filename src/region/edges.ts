/** Tests whether a polygon's great-circle edges are valid, are convex, or enclose a point. */
import {
  angleBetween,
  cross,
  dot,
  minus,
  plus,
  type Position,
  RADIAN,
  times,
  TOLERANCE,
  toVector,
  unit,
  type Vector,
} from './vector.js';

export interface Edge {
  readonly from: Vector;
  readonly to: Vector;
  /** The pole of the edge's great circle, from which the edge runs anticlockwise. */
  readonly pole: Vector;
}

/** Returns a polygon's edges. A repeated vertex, such as one that closes the ring, adds no edge. */
export function edgesOf(vertices: readonly Position[]): Edge[] {
  const ring = vertices.map(toVector);
  return ring.flatMap((from, i) => {
    const to = ring[(i + 1) % ring.length]!;
    if (angleBetween(from, to) <= TOLERANCE) return [];
    // Subtracting first keeps the precision that the product of two close vectors would lose.
    return [{ from, to, pole: unit(cross(from, minus(to, from))) }];
  });
}

/** Tests whether a point on the edge's great circle lies between the edge's ends. */
export function spans({ from, to }: Edge, point: Vector): boolean {
  return dot(minus(from, point), minus(to, point)) <= 0;
}

/**
 * Returns the reason why the edges are not a valid polygon, or undefined if they are.
 * `tapwell.flaw` applies the same rules in the database.
 */
export function flawOf(edges: readonly Edge[]): string | undefined {
  if (edges.length < 3) return 'has fewer than three distinct vertices';
  if (edges.some(({ from, to }) => angleBetween(from, to) >= 180 - TOLERANCE)) {
    return 'has an edge between opposite points of the sky';
  }
  if (edges.some((_, i) => meetsAnother(edges, i))) return 'crosses or touches itself';
  const turning = turnsOf(edges).reduce((sum, turn) => sum + turn);
  if (Math.abs(turning) < 1e-9) return 'halves the sky, so it has no smaller side';
  return undefined;
}

/** Tests whether the rest of the ring crosses or touches the edge at `index`. */
function meetsAnother(edges: readonly Edge[], index: number): boolean {
  const edge = edges[index]!;
  let previous = edge.to;
  let previousSide = 0;
  for (let step = 2; step < edges.length; step++) {
    const vertex = edges[(index + step) % edges.length]!.from;
    let side = dot(edge.pole, vertex);
    if (Math.abs(side) <= TOLERANCE / RADIAN) {
      if (spans(edge, vertex)) return true;
      side = 0;
    } else if (side * previousSide < 0) {
      const crossing = plus(times(previous, Math.abs(side)), times(vertex, Math.abs(previousSide)));
      if (spans(edge, unit(crossing))) return true;
    }
    previous = vertex;
    previousSide = side;
  }
  return false;
}

/**
 * Returns the change of direction at each vertex, in radians. These add up to 2π minus the area on
 * the side of the edges' poles.
 */
function turnsOf(edges: readonly Edge[]): number[] {
  return edges.map(({ to, pole }, i) => {
    const next = edges[(i + 1) % edges.length]!.pole;
    return Math.atan2(dot(to, cross(pole, next)), dot(pole, next));
  });
}

/**
 * Returns the centres of the hemispheres whose intersection is the polygon, or undefined if the
 * polygon is not convex.
 */
export function hemispheresOf(edges: readonly Edge[]): Vector[] | undefined {
  const turns = turnsOf(edges);
  if (turns.every((turn) => turn > 0)) return edges.map(({ pole }) => pole);
  if (turns.every((turn) => turn < 0)) return edges.map(({ pole }) => times(pole, -1));
  return undefined;
}

/**
 * Tests whether a polygon contains a point that is not on its boundary. `tapwell.polygon_holds`
 * explains the method.
 */
export function encloses(edges: readonly Edge[], point: Vector): boolean {
  let sum = 0;
  for (const { from, to } of edges) {
    const [a, b] = [minus(from, point), minus(to, point)];
    sum += Math.atan2(dot(point, cross(a, b)), dot(a, b));
  }
  return Math.abs(sum) > Math.PI;
}
