/**
 * Converts catalogue positions to ICRS from FK4 or FK5 at any equinox, and from galactic,
 * supergalactic and ecliptic coordinates. It applies no proper motion.
 */
import { yearOf } from '../model/column-frame.js';
import type { CoordinateSystem } from '../model/field.js';
import { apply, frameNamed, type Rotation, rotationBetween } from './frames.js';
import { cos, minus, plus, type Position, sin, times } from './vector.js';
import { RADIAN, toPosition, toVector, type Vector } from './vector.js';

/** The direction in ICRS of a unit vector `v` is that of `rotation · (v - aberration)`. */
export interface IcrsConversion {
  readonly rotation: Rotation;
  /** FK4's positions include the E-terms of aberration. For other frames this is zero. */
  readonly aberration: Vector;
}

const NO_ABERRATION: Vector = [0, 0, 0];

/** Returns undefined for a frame that cannot be converted, such as the ecliptic of another date. */
export function conversionToIcrs(coosys: CoordinateSystem): IcrsConversion | undefined {
  const frame = frameNamed(coosys.system);
  const equinox = yearOf(coosys.equinox);
  if (frame === 'FK4') return fromFk4(equinox ?? 1950, yearOf(coosys.epoch) ?? equinox ?? 1950);
  if (frame === 'FK5') {
    const rotation = multiply(rotationToIcrs(frame), transpose(precessFk5To(equinox ?? 2000)));
    return { rotation, aberration: NO_ABERRATION };
  }
  const isJ2000Ecliptic = frame === 'ECLIPTIC' && (equinox ?? 2000) === 2000;
  if (!(frame === 'GALACTIC' || frame === 'SUPER_GALACTIC' || isJ2000Ecliptic)) return undefined;
  return { rotation: rotationToIcrs(frame), aberration: NO_ABERRATION };
}

export function toIcrs({ rotation, aberration }: IcrsConversion, position: Position): Position {
  return toPosition(apply(rotation, minus(toVector(position), aberration)));
}

export function fromIcrs({ rotation, aberration }: IcrsConversion, position: Position): Position {
  return toPosition(plus(apply(transpose(rotation), toVector(position)), aberration));
}

function rotationToIcrs(frame: string): Rotation {
  return rotationBetween(frame, 'ICRS')!;
}

/**
 * FK4 turns slowly against the sky, so the result depends on when the positions were observed. This
 * is the change of its matrix in a century, in microradians (Murray 1989, A&A 218, 325, eq. 29).
 */
const FK4_DRIFT: Rotation = [
  [-0.0026455262, -1.1539918689, 2.111134619],
  [1.1540628161, -0.0129042997, 0.0236021478],
  [-2.1112979048, -0.0056024448, 0.0102587734],
];

function fromFk4(equinox: number, epoch: number): IcrsConversion {
  const drift = ((epoch - 1950) / 100) * 1e-6;
  const atB1950 = mapRows(rotationToIcrs('FK4'), (row, i) => plus(row, times(FK4_DRIFT[i], drift)));
  return { rotation: multiply(atB1950, precessFk4ToB1950(equinox)), aberration: eTerms(equinox) };
}

/** Uses the elements of the Earth's orbit in the Explanatory Supplement (1992). */
function eTerms(year: number): Vector {
  const centuries = (year - 1950) / 100;
  const eccentricity = polynomial(centuries, 0.01673011, -0.00004193, -0.000000126);
  const perigee = polynomial(centuries, 1015489.951, 6190.67, 1.65, 0.012) / 3600;
  const obliquity = polynomial((year - 2000) / 100, 84381.448, -46.815) / 3600;
  const size = (eccentricity * 0.0056932) / RADIAN;
  return times(
    [sin(perigee), -cos(perigee) * cos(obliquity), -cos(perigee) * sin(obliquity)],
    size,
  );
}

/** Newcomb's precession. Its times are in thousands of tropical years. */
function precessFk4ToB1950(year: number): Rotation {
  const [start, span] = [(year - 1850) / 1000, (1950 - year) / 1000];
  const rate = polynomial(start, 23035.545, 139.72, 0.06);
  const tilt = polynomial(start, 20051.12, -85.29, -0.37);
  return precession(
    polynomial(span, 0, rate, 30.24 - 0.27 * start, 17.995),
    polynomial(span, 0, tilt, -42.65 - 0.37 * start, -41.8),
    polynomial(span, 0, rate, 109.48 + 0.39 * start, 18.325),
  );
}

/** The precession from J2000 that the IAU adopted in 2006 (Capitaine et al. 2003). */
function precessFk5To(year: number): Rotation {
  const centuries = (year - 2000) / 100;
  return precession(
    polynomial(centuries, 2.650545, 2306.083227, 0.2988499, 0.01801828),
    polynomial(centuries, 0, 2004.191903, -0.4294934, -0.04182264),
    polynomial(centuries, -2.650545, 2306.077181, 1.0927348, 0.01826837),
  );
}

/** Builds the matrix for the three classical angles of precession, given in arcseconds. */
function precession(zeta: number, theta: number, z: number): Rotation {
  const aboutPole = (arcseconds: number): Rotation => [
    [cos(arcseconds / 3600), -sin(arcseconds / 3600), 0],
    [sin(arcseconds / 3600), cos(arcseconds / 3600), 0],
    [0, 0, 1],
  ];
  const tilt: Rotation = [
    [cos(theta / 3600), 0, -sin(theta / 3600)],
    [0, 1, 0],
    [sin(theta / 3600), 0, cos(theta / 3600)],
  ];
  return multiply(aboutPole(z), multiply(tilt, aboutPole(zeta)));
}

/** The coefficients begin with the constant term. */
function polynomial(x: number, ...coefficients: number[]): number {
  return coefficients.reduceRight((sum, coefficient) => sum * x + coefficient, 0);
}

function mapRows(matrix: Rotation, change: (row: Vector, i: 0 | 1 | 2) => Vector): Rotation {
  return [change(matrix[0], 0), change(matrix[1], 1), change(matrix[2], 2)];
}

function transpose(matrix: Rotation): Rotation {
  return mapRows(matrix, (_, i) => [matrix[0][i], matrix[1][i], matrix[2][i]]);
}

function multiply(left: Rotation, right: Rotation): Rotation {
  return mapRows(left, (row) => apply(transpose(right), row));
}
