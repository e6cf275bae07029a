/**
 * Inverts the map projections of Calabretta & Greisen 2002 (A&A 395, 1077, section 5). Each takes a
 * point of the plane in radians, and returns its unit vector in native spherical coordinates.
 */
import type { Vector } from '../../region/vector.js';
import { UnreadableWcs } from './axes.js';

/** Returns undefined for a point that is off the sky. The other points form a convex area. */
export type Deprojection = (x: number, y: number) => Vector | undefined;

export interface Projection {
  /** `parameter(m)` is the value of PVi_m on the latitude axis. */
  create(parameter: (m: number) => number): Deprojection;
  /** Whether the reference point is on the native equator, and not at the native pole. */
  readonly isEquatorial?: true;
  /** Whether a bounded area of the plane holds the whole sky. */
  readonly isWhole?: true;
}

const ZPN_TERMS = 21;

const TAN: Projection = { create: () => zenithal(Math.atan) };

export const PROJECTIONS: ReadonlyMap<string, Projection> = new Map<string, Projection>([
  ['TAN', TAN],
  ['TPV', TAN],
  ['STG', { create: () => zenithal((r) => 2 * Math.atan(r / 2)) }],
  ['ARC', { create: () => zenithal((r) => r), isWhole: true }],
  ['ZEA', { create: () => zenithal((r) => 2 * Math.asin(r / 2)), isWhole: true }],
  ['ZPN', { create: (parameter) => zenithal(invertPolynomial(parameter)) }],
  ['SIN', { create: (parameter) => orthographic(parameter(1), parameter(2)) }],
  ['CAR', { create: () => plateCarree, isEquatorial: true, isWhole: true }],
  ['AIT', { create: () => hammerAitoff, isEquatorial: true, isWhole: true }],
]);

/** `zenithDistance` converts a distance from the origin to the angle from the native pole. */
function zenithal(zenithDistance: (r: number) => number): Deprojection {
  return (x, y) => {
    const r = Math.hypot(x, y);
    const angle = zenithDistance(r);
    if (!(angle <= Math.PI)) return undefined;
    const scale = r === 0 ? 0 : Math.sin(angle) / r;
    return [-y * scale, x * scale, Math.cos(angle)];
  };
}

/** ZPN's polynomial is used up to its first maximum, beyond which it would fold back. */
function invertPolynomial(parameter: (m: number) => number): (r: number) => number {
  const all = Array.from({ length: ZPN_TERMS }, (_, m) => parameter(m));
  const terms = all.slice(0, all.findLastIndex((term) => term !== 0) + 1);
  const radiusAt = (angle: number) => terms.reduceRight((sum, term) => sum * angle + term, 0);
  if (!(all[1]! > 0)) throw new UnreadableWcs("ZPN's linear term is missing or not positive");
  const step = Math.PI / 720;
  let steps = 0;
  while (steps < 720 && radiusAt((steps + 1) * step) > radiusAt(steps * step)) steps++;
  return (r) => {
    let [low, high] = [0, steps * step];
    if (r > radiusAt(high)) return NaN;
    for (let i = 0; i < 50; i++) {
      const middle = (low + high) / 2;
      if (radiusAt(middle) < r) low = middle;
      else high = middle;
    }
    return low;
  };
}

/** The slant orthographic projection. Of two solutions it takes the one nearer to the pole. */
function orthographic(xi: number, eta: number): Deprojection {
  return (x, y) => {
    const a = xi ** 2 + eta ** 2 + 1;
    const b = xi * (x - xi) + eta * (y - eta);
    const c = (x - xi) ** 2 + (y - eta) ** 2 - 1;
    const z = (Math.sqrt(b * b - a * c) - b) / a;
    return Number.isNaN(z) ? undefined : [eta * (1 - z) - y, x - xi * (1 - z), z];
  };
}

function plateCarree(x: number, y: number): Vector | undefined {
  if (Math.abs(y) > Math.PI / 2) return undefined;
  return [Math.cos(y) * Math.cos(x), Math.cos(y) * Math.sin(x), Math.sin(y)];
}

function hammerAitoff(x: number, y: number): Vector | undefined {
  const squared = 1 - (x / 4) ** 2 - (y / 2) ** 2;
  if (squared < 0.5) return undefined;
  const z = Math.sqrt(squared);
  const latitude = Math.asin(Math.max(-1, Math.min(1, y * z)));
  return plateCarree(2 * Math.atan2((z * x) / 2, 2 * squared - 1), latitude);
}
