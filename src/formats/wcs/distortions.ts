/** Reads the two polynomial distortions that are registered FITS conventions, SIP and TPV. */
import { type Image, UnreadableWcs } from './axes.js';

export type Pair = readonly [number, number];
export type Distortion = (point: Pair) => Pair;

/** A term is a coefficient times powers of x, y and the distance from the origin. */
type Term = readonly [coefficient: number, x: number, y: number, r: number];

const MAX_SIP_ORDER = 9;

/** Lists the powers of TPV's 40 terms. Each odd degree ends with that power of the distance. */
const TPV_POWERS = Array.from({ length: 8 }, (_, degree) => [
  ...Array.from({ length: degree + 1 }, (_, y) => [degree - y, y, 0] as const),
  ...(degree % 2 === 1 ? [[0, 0, degree] as const] : []),
]).flat();

/** These keywords mark corrections by lookup tables, and the polynomials of DSS's plates. */
const UNREAD = new Map([
  ...['CPDIS1', 'CPDIS2', 'CQDIS1', 'CQDIS2', 'D2IMDIS1', 'D2IMDIS2', 'AXISCORR'].map(
    (keyword) => [keyword, `the distortion that ${keyword} names is not supported`] as const,
  ),
  ['AMDX1', 'DSS plate solutions are not supported'],
]);

export function refuseOtherDistortions(image: Image): void {
  for (const [keyword, reason] of UNREAD) {
    if (image.text(keyword) !== undefined) throw new UnreadableWcs(reason);
  }
}

/** SIP corrects pixel offsets from the reference pixel (Shupe et al. 2005). */
export function readSip(image: Image, isDeclared: boolean): Distortion | undefined {
  // Like astropy, this does not insist on `-SIP`. But a drizzled image is already corrected.
  const isStale = !isDeclared && image.text('NDRIZIM') !== undefined;
  if (isStale || (image.text('A_ORDER') ?? image.text('B_ORDER')) === undefined) return undefined;
  const [a, b] = ['A', 'B'].map((letter) => {
    const order = image.required(`${letter}_ORDER`);
    if (order > MAX_SIP_ORDER) throw new UnreadableWcs(`${letter}_ORDER is over ${MAX_SIP_ORDER}`);
    const terms: Term[] = [];
    for (let p = 0; p <= order; p++) {
      for (let q = 0; p + q <= order; q++) {
        terms.push([image.number(`${letter}_${p}_${q}`) ?? 0, p, q, 0]);
      }
    }
    return polynomial(terms);
  });
  return ([u, v]) => [u + a!(u, v), v + b!(u, v)];
}

/** TPV corrects the point of the projection's plane, in degrees. */
export function readTpv(image: Image, axes: Pair): Distortion {
  const [xi, eta] = axes.map((axis) =>
    polynomial(
      TPV_POWERS.map((powers, m) => [image.number(`PV${axis}_${m}`) ?? Number(m === 1), ...powers]),
    ),
  );
  return ([x, y]) => [xi!(x, y), eta!(y, x)];
}

/** SCAMP writes TPV's terms under the name TAN, which itself has no such parameters. */
export function hasTpvTerms(image: Image, latitudeAxis: number): boolean {
  return TPV_POWERS.some((_, m) => image.number(`PV${latitudeAxis}_${m}`));
}

function polynomial(all: readonly Term[]): (x: number, y: number) => number {
  const terms = all.filter(([coefficient]) => coefficient !== 0);
  return (x, y) => {
    const r = Math.hypot(x, y);
    return terms.reduce((sum, [c, p, q, s]) => sum + c * x ** p * y ** q * r ** s, 0);
  };
}
