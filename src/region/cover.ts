/**
 * Gathers the HEALPix cells that many regions reach into. It works as `tapwell.cover` does, but skips
 * the cells that it has already, so that a table of a million footprints stays cheap.
 */
import { boundingCircle, MARGIN } from './bounds.js';
import { edgesOf, encloses, spans } from './edges.js';
import { cellOfPosition, positionInCell } from './healpix.js';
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
const EXTRA_ORDERS = 3;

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
  readonly #centres: (Vector | undefined)[][];

  constructor(readonly order: number) {
    this.#taken = Array.from({ length: order + 1 }, (_, i) => new Uint8Array(12 * 4 ** i));
    this.#centres = this.#taken.map(({ length }) => new Array<Vector | undefined>(length));
  }

  addMoc(moc: Moc): void {
    for (const [order, cell] of cellsOf(degrade(moc, this.order))) this.take(order, cell);
  }

  addRegion(region: Region): void {
    if (region.kind === 'union') return region.operands.forEach((part) => this.addRegion(part));
    const bounds = isShape(region) ? boundingCircle(region) : circle(0, 0, 180);
    const middle = toVector(bounds);
    const last = this.order + EXTRA_ORDERS;
    const reaches = Array.from(
      { length: last + 1 },
      (_, order) => CELL_REACH / 2 ** order + MARGIN,
    );
    const limits = reaches.map((reach) =>
      bounds.radius + reach < 180 ? cos(bounds.radius + reach) : -2,
    );
    let distanceTo: ReturnType<typeof boundaryDistance> | undefined;
    // Most footprints are smaller than a cell, and this leaves only its neighbours in doubt.
    if (isShape(region)) {
      const inside = region.kind === 'polygon' ? region.vertices : [region];
      for (const position of inside) this.take(this.order, cellOfPosition(this.order, position));
    }

    /** Returns true if it has taken the cell of the cover's order that holds this finer one. */
    const visit = (order: number, cell: number): boolean => {
      if (order <= this.order && this.#taken[order]![cell]) return false;
      const [centre, reach] = [this.#centreOf(order, cell), reaches[order]!];
      if (dot(centre, middle) < limits[order]!) return false;
      // The outline of a region matters only once the cells are smaller than it.
      const distance =
        bounds.radius > 2 * reach ? (distanceTo ??= boundaryDistance(region))(centre) : reach;
      if (distance > reach) return false;
      if (distance <= (order < this.order ? -reach : 0) || order === last) {
        const own = Math.min(order, this.order);
        this.take(own, cell >> (2 * (order - own)));
        return order > this.order;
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
    const isParentWhole = taken[first] && taken[first + 1] && taken[first + 2] && taken[first + 3];
    if (order > 0 && isParentWhole) this.take(order - 1, cell >> 2);
  }

  toMoc(): Moc {
    const isTaken = (cell: number) =>
      this.#taken.some((taken, order) => taken[cell >> (2 * (this.order - order))]);
    return mocOfCells(this.order, [...this.#taken[this.order]!.keys()].filter(isTaken));
  }

  #centreOf(order: number, cell: number): Vector {
    const compute = () => toVector(positionInCell(order, cell));
    return order > this.order ? compute() : (this.#centres[order]![cell] ??= compute());
  }
}
