/**
 * Gathers the HEALPix cells that many regions reach into. It works as `tapwell.cover` does, but skips
 * the cells that it has already, so that a table of a million footprints stays cheap.
 */
import { boundingCircle, MARGIN } from './bounds.js';
import { edgesOf, encloses, spans } from './edges.js';
import { positionInCell } from './healpix.js';
import { cellsOf, degrade, type Moc, mocOfCells } from './moc.js';
import { circle, isShape, type Region } from './shape.js';
import {
  angleBetween,
  cos,
  dot,
  minus,
  RADIAN,
  times,
  toVector,
  unit,
  type Vector,
} from './vector.js';

/** No part of a cell of order 0 is further than this from its centre. It halves with each order. */
const CELL_REACH = 61.3;
/** A cell is taken if a part of it this many orders finer may meet a region. */
const EXTRA_ORDERS = 4;

/**
 * Returns a function that gives a point's distance from a region's boundary, negative inside. For a
 * compound region, the boundary may be further away than that.
 */
export function boundaryDistance(region: Region): (point: Vector) => number {
  switch (region.kind) {
    case 'point':
    case 'circle': {
      const [centre, { radius }] = [toVector(region), boundingCircle(region)];
      return (point) => (radius === 180 ? -180 : angleBetween(centre, point) - radius);
    }
    case 'polygon': {
      const edges = edgesOf(region.vertices);
      return (point) => {
        let nearest = 180;
        for (const edge of edges) {
          const height = dot(edge.pole, point);
          const isBeside = spans(edge, unit(minus(point, times(edge.pole, height))));
          const across = isBeside ? Math.asin(Math.abs(height)) * RADIAN : 180;
          nearest = Math.min(nearest, across, angleBetween(edge.from, point));
        }
        return encloses(edges, point) ? -nearest : nearest;
      };
    }
    case 'not': {
      const distance = boundaryDistance(region.operand);
      return (point) => -distance(point);
    }
    case 'union':
    case 'intersection': {
      const distances = region.operands.map(boundaryDistance);
      const pick = region.kind === 'union' ? Math.min : Math.max;
      return (point) => pick(...distances.map((distance) => distance(point)));
    }
  }
}

export class Cover {
  /** For each order down to the cover's own, marks the cells that are taken whole. */
  readonly #taken: Uint8Array[];
  readonly #centres: Map<number, Vector>[];

  constructor(readonly order: number) {
    this.#taken = Array.from({ length: order + 1 }, (_, i) => new Uint8Array(12 * 4 ** i));
    this.#centres = this.#taken.map(() => new Map<number, Vector>());
  }

  addMoc(moc: Moc): void {
    for (const [order, cell] of cellsOf(degrade(moc, this.order))) this.take(order, cell);
  }

  addRegion(region: Region): void {
    if (region.kind === 'union') return region.operands.forEach((part) => this.addRegion(part));
    const bounds = isShape(region) ? boundingCircle(region) : circle(0, 0, 180);
    const middle = toVector(bounds);
    let distanceTo: ReturnType<typeof boundaryDistance> | undefined;

    /** Returns true if it has taken the cell of the cover's order that holds this finer one. */
    const visit = (order: number, cell: number): boolean => {
      if (this.#taken[order]?.[cell]) return false;
      const centre = this.#centreOf(order, cell);
      const reach = CELL_REACH / 2 ** order + MARGIN;
      const limit = bounds.radius + reach;
      if (limit < 180 && dot(centre, middle) < cos(limit)) return false;
      // The outline of a region matters only once the cells are no larger than it.
      if (order >= this.order || bounds.radius > reach) {
        const distance = (distanceTo ??= boundaryDistance(region))(centre);
        if (distance > reach) return false;
        const isMet = distance <= (order < this.order ? -reach : 0);
        if (isMet || order === this.order + EXTRA_ORDERS) {
          const own = Math.min(order, this.order);
          this.take(own, cell >> (2 * (order - own)));
          return order > this.order;
        }
      }
      for (let child = 4 * cell; child < 4 * cell + 4; child++) {
        if (visit(order + 1, child)) return order > this.order;
      }
      return false;
    };
    for (let face = 0; face < 12; face++) visit(0, face);
  }

  take(order: number, cell: number): void {
    const taken = this.#taken[order]!;
    if (taken[cell]) return;
    taken[cell] = 1;
    const first = cell & ~3;
    if (order > 0 && taken.subarray(first, first + 4).every(Boolean))
      this.take(order - 1, cell >> 2);
  }

  toMoc(): Moc {
    const isTaken = (cell: number) =>
      this.#taken.some((taken, order) => taken[cell >> (2 * (this.order - order))]);
    return mocOfCells(this.order, [...this.#taken[this.order]!.keys()].filter(isTaken));
  }

  #centreOf(order: number, cell: number): Vector {
    const known = this.#centres[order];
    const centre = known?.get(cell) ?? toVector(positionInCell(order, cell));
    known?.set(cell, centre);
    return centre;
  }
}
