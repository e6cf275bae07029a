// Provides random shapes, and vector arithmetic that shares no code or method with src/.
import fc from 'fast-check';

const RAD = Math.PI / 180;

const vector = ([lon, lat]) => [
  Math.cos(lat * RAD) * Math.cos(lon * RAD),
  Math.cos(lat * RAD) * Math.sin(lon * RAD),
  Math.sin(lat * RAD),
];
const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const cross = (a, b) => [1, 2, 0].map((i) => a[i] * b[(i + 1) % 3] - a[(i + 1) % 3] * b[i]);

export function distance(p, q) {
  const [a, b] = [vector(p), vector(q)];
  return Math.atan2(Math.hypot(...cross(a, b)), dot(a, b)) / RAD;
}

/** The directions towards a position, and east and north from it. */
function axesAt([lon, lat]) {
  return [vector([lon, lat]), vector([lon + 90, 0]), vector([lon, lat + 90])];
}

/** The position `length` degrees from `centre`, at `bearing` degrees east of north. */
export function offset(centre, bearing, length) {
  const [up, east, north] = axesAt(centre);
  const [x, y, z] = up.map((_, i) => {
    const way = Math.sin(bearing * RAD) * east[i] + Math.cos(bearing * RAD) * north[i];
    return Math.cos(length * RAD) * up[i] + Math.sin(length * RAD) * way;
  });
  return [(Math.atan2(y, x) / RAD + 360) % 360, Math.atan2(z, Math.hypot(x, y)) / RAD];
}

/** Gnomonic projection, in which great circles are straight. Nothing for the far hemisphere. */
function project(centre, position) {
  const [up, east, north] = axesAt(centre).map((axis) => dot(axis, vector(position)));
  return up > 0 ? [east / up, north / up] : undefined;
}

export function holds(region, position) {
  switch (region.kind) {
    case 'CIRCLE':
      return distance(region.centre, position) <= region.radius;
    case 'BOX': {
      const flat = project(region.centre, position);
      return !!flat && flat.every((x, i) => Math.abs(x) <= Math.tan((region.sizes[i] / 2) * RAD));
    }
    case 'POLYGON': {
      const flat = project(region.centre, position);
      const ring = region.vertices.map((vertex) => project(region.centre, vertex));
      const crossings = ring.filter(([x1, y1], i) => {
        const [[x2, y2], [x, y]] = [ring.at(i - 1), flat ?? []];
        return y1 > y !== y2 > y && x < x1 + ((y - y1) / (y2 - y1)) * (x2 - x1);
      });
      return crossings.length % 2 === 1;
    }
    case 'UNION':
      return region.operands.some((operand) => holds(operand, position));
    case 'INTERSECTION':
      return region.operands.every((operand) => holds(operand, position));
    case 'NOT':
      return !holds(region.operands[0], position);
  }
}

/** The least distance from a position to a polygon's boundary. */
export function distanceToEdges({ vertices }, position) {
  const p = vector(position);
  const distances = vertices.map((from, i) => {
    const [a, b] = [vector(from), vector(vertices.at(i - 1))];
    const normal = cross(a, b);
    const isAbreast = dot(cross(a, p), normal) > 0 && dot(cross(p, b), normal) > 0;
    const across = Math.abs(Math.asin(dot(p, normal) / Math.hypot(...normal))) / RAD;
    return Math.min(distance(from, position), isAbreast ? across : Infinity);
  });
  return Math.min(...distances);
}

/** Whether the boundaries of two polygons cross. */
export function edgesCross(first, second) {
  const edges = ({ vertices }) => vertices.map((v, i) => [vector(v), vector(vertices.at(i - 1))]);
  const minus = (a, b) => a.map((x, i) => x - b[i]);
  const turn = (a, b, c) => Math.sign(dot(cross(minus(b, a), minus(c, a)), a));
  return edges(first).some(([a, b]) =>
    edges(second).some(([c, d]) => {
      const turns = [turn(a, c, b), turn(c, b, d), turn(b, d, a), turn(d, a, c)];
      return turns.every((sign) => sign === turns[0]);
    }),
  );
}

export function numbersOf({ centre, radius, sizes, vertices }) {
  return vertices?.flat() ?? [...centre, ...(sizes ?? [radius])];
}

export function toStcs(region) {
  return region.operands
    ? `${region.kind} (${region.operands.map(toStcs).join(' ')})`
    : `${region.kind} ${numbersOf(region).join(' ')}`;
}

export function toAdql(region) {
  return region.operands ? `REGION('${toStcs(region)}')` : `${region.kind}(${numbersOf(region)})`;
}

// Never a round number, so that no position falls on a boundary, where rounding would decide.
const fraction = fc.noBias(fc.integer({ min: 1, max: 1e9 })).map((n) => n / 1_000_000_007);
const between = (low, high) => fraction.map((x) => low + x * (high - low));
const logarithmic = (low, high) => between(Math.log(low), Math.log(high)).map(Math.exp);

/** The poles, longitude 0, and a corner of q3c's cube. */
const CROWDS = [
  [0, 90],
  [0, -90],
  [0, 0],
  [0, 75],
  [45, 35.2643896828],
];

export const positions = fc
  .tuple(fc.constantFrom(...CROWDS), between(0, 360), logarithmic(1e-4, 180))
  .map((where) => offset(...where));

/** Simple shapes round the given centres, reaching out about `sizes` degrees. */
export function shapesOf(centres, sizes) {
  const upTo = (most) => sizes.map((size) => (size < most ? size : most - 1 / size));
  const spokes = fc.array(fc.tuple(between(0.3, 0.7), between(0.2, 1)), {
    minLength: 3,
    maxLength: 15,
  });
  return {
    circles: fc.record({ kind: fc.constant('CIRCLE'), centre: centres, radius: upTo(180) }),
    boxes: fc.record({
      kind: fc.constant('BOX'),
      centre: centres,
      sizes: fc.tuple(upTo(179), upTo(179)),
    }),
    // A star round its centre: often concave, never crossing itself, in either winding.
    polygons: fc
      .tuple(centres, upTo(89), spokes, fc.constantFrom(360, -360))
      .map(([centre, size, rays, turn]) => ({
        kind: 'POLYGON',
        centre,
        vertices: rays.map(([shift, reach], i) =>
          offset(centre, ((i + shift) * turn) / rays.length, size * reach),
        ),
      })),
  };
}

export function compoundsOf(shapes) {
  const combine = (parts) =>
    fc.oneof(
      fc.record({
        kind: fc.constantFrom('UNION', 'INTERSECTION'),
        operands: fc.array(parts, { minLength: 2, maxLength: 3 }),
      }),
      fc.record({ kind: fc.constant('NOT'), operands: fc.tuple(parts) }),
    );
  return combine(fc.oneof(shapes, shapes, combine(shapes)));
}

export const anySize = fc.oneof(logarithmic(1e-4, 180), between(1, 180));
export const smallSize = logarithmic(1e-4, 0.3);
export const near = (centre, reach) =>
  fc.tuple(between(0, 360), between(0, reach)).map((way) => offset(centre, ...way));
export { between };
