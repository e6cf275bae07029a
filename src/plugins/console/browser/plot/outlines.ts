/**
 * Traces footprints and MOCs in any projection. Neither needs to know where the projection has a
 * seam or a pole: a line is split until it is smooth, and a MOC is tested at each pixel.
 */
import { bisectRight } from 'd3-array';
import { boundaryDistance } from '../../../../region/cover.js';
import { edgesOf } from '../../../../region/edges.js';
import { apply, type Frame, rotationBetween } from '../../../../region/frames.js';
import { cellOfPosition } from '../../../../region/healpix.js';
import { degrade, MAX_ORDER } from '../../../../region/moc.js';
import { isShape, type Shape } from '../../../../region/shape.js';
import { plus, times, toPosition, toVector, type Vector } from '../../../../region/vector.js';
import type { Point } from './figure.js';
import type { Footprint, ShadedMoc } from './footprints.js';
import { type Position, positionAt } from './projection.js';

type Locate = (position: Position) => Point | undefined;

/** Gives the direction at each share of a curve's length, from 0 to 1. */
type Curve = (share: number) => Vector;

/** A line is split into at most 2 to this power pieces. One that is still not smooth is a jump. */
const MAX_SPLITS = 24;
/** No pixel of a plot is further than this from its corner. */
const FAR_PIXELS = 4000;

/** Returns the boundary of a footprint as a line with gaps. A part smaller than a pixel has none. */
export function outlineOf({ region, parts }: Footprint, locate: Locate, pixelsPerDegree: number) {
  const line: (Point | undefined)[] = [];
  const distanceTo = isShape(region) ? undefined : boundaryDistance(region);
  const seen = parts.filter(({ bounds }) => bounds.radius * pixelsPerDegree >= 1);
  for (const curve of seen.flatMap(({ shape }) => curvesOf(shape))) {
    const at = (share: number) => {
      const direction = curve(share);
      const { lon, lat } = toPosition(direction);
      // Some of a part's boundary may lie inside or outside a compound region, and not on its edge.
      const isHidden = distanceTo && Math.abs(distanceTo(toVector({ lon, lat }))) > 1e-9;
      return isHidden ? undefined : locate([lon, lat]);
    };
    const fewestSplits = distanceTo ? 5 : 1;
    const trace = (
      from: number,
      a: Point | undefined,
      to: number,
      b: Point | undefined,
      splits: number,
    ) => {
      const share = (from + to) / 2;
      const middle = at(share);
      if (splits >= fewestSplits && isSmooth(a, middle, b)) return void line.push(b);
      if (splits === MAX_SPLITS) return void line.push(undefined, b);
      trace(from, a, share, middle, splits + 1);
      trace(share, middle, to, b, splits + 1);
    };
    line.push(undefined, at(0));
    trace(0, line.at(-1), 1, at(1), 0);
  }
  return line;
}

function isSmooth(a: Point | undefined, middle: Point | undefined, b: Point | undefined): boolean {
  if (!a || !middle || !b) return !a && !middle && !b;
  const bulge = Math.hypot((a[0] + b[0]) / 2 - middle[0], (a[1] + b[1]) / 2 - middle[1]);
  const length = Math.hypot(a[0] - b[0], a[1] - b[1]);
  return bulge < 0.3 || Math.hypot(...middle) > FAR_PIXELS + 2 * (length + bulge);
}

function curvesOf(shape: Shape): Curve[] {
  if (shape.kind === 'point') return [];
  if (shape.kind === 'polygon') {
    return edgesOf(shape.vertices).map(
      ({ from, to }) =>
        (share) =>
          plus(times(from, 1 - share), times(to, share)),
    );
  }
  const { lon, lat, radius } = shape;
  return [0, 1, 2, 3].map((quarter) => (share) => {
    const angle = ((quarter + share) * Math.PI) / 2;
    const rim = positionAt([lon, lat], [radius * Math.cos(angle), radius * Math.sin(angle)]);
    return toVector({ lon: rim[0], lat: rim[1] });
  });
}

/**
 * Returns a test of whether a position in `frame` lies in a MOC. Cells are widened to at least
 * `degrees`, so that none falls between the pixels.
 */
export function shadingOf({ moc, frame: own }: ShadedMoc, frame: Frame, degrees: number) {
  const order = Math.max(0, Math.min(moc.order, 24, Math.floor(Math.log2(58.6 / degrees))));
  const shift = BigInt(2 * (MAX_ORDER - order));
  const limits = degrade(moc, order).ranges.flatMap((range) =>
    range.map((limit) => Number(limit >> shift)),
  );
  const rotation = rotationBetween(frame, own);
  return ([lon, lat]: Position): boolean => {
    const position = rotation ? toPosition(apply(rotation, toVector({ lon, lat }))) : { lon, lat };
    return bisectRight(limits, cellOfPosition(order, position)) % 2 === 1;
  };
}
