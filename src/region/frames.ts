/** Names the celestial reference frames, and rotates coordinates between them. */
import type { Field } from '../model/field.js';
import { invalidGeometry, type Region } from './shape.js';
import { cross, dot, type Position, toPosition, toVector, type Vector } from './vector.js';

/**
 * A frame is an upper-case name, followed by the equinox if that is not the default: `FK5 J1975`.
 * An unstated frame is `undefined`.
 */
export type Frame = string;

/**
 * Stands for an unspecified equatorial frame, which is all that a `pos.eq` UCD says. It is treated
 * as ICRS when it is converted to or from a frame that is not equatorial.
 */
export const EQUATORIAL: Frame = 'EQUATORIAL';

/** The rows of a matrix. */
export type Rotation = readonly [Vector, Vector, Vector];

interface Definition {
  /** The frame's axes in ICRS. */
  readonly axes: Rotation;
  readonly equinox?: number;
  readonly equatorial?: true;
}

function axes(originLon: number, originLat: number, poleLon: number, poleLat: number): Rotation {
  const x = toVector({ lon: originLon, lat: originLat });
  const z = toVector({ lon: poleLon, lat: poleLat });
  return [x, cross(z, x), z];
}

/**
 * Defines each frame by its origin and north pole in ICRS, computed with astropy. FK4 is astropy's
 * `FK4NoETerms`, because no rotation can model the E-terms of aberration (up to 0.35 arcseconds).
 */
const FRAMES: Readonly<Record<Frame, Definition>> = {
  ICRS: { axes: axes(0, 0, 0, 90), equatorial: true },
  FK5: {
    axes: axes(359.9999936388889, -2.527777777777777e-6, 294.5739688877504, 89.99999392167888),
    equinox: 2000,
    equatorial: true,
  },
  FK4: {
    axes: axes(0.6406663239240816, 0.27839903874841676, 180.32142321724749, 89.72159663975366),
    equinox: 1950,
    equatorial: true,
  },
  GALACTIC: {
    axes: axes(266.4049882865447, -28.93617776179147, 192.85947789477606, 27.128252414968028),
  },
  ECLIPTIC: {
    axes: axes(359.9999959443933, 4.615870597715376e-6, 269.9999852977778, 66.56071866138889),
    equinox: 2000,
  },
  SUPER_GALACTIC: {
    axes: axes(42.31010922077177, 59.528349977701275, 283.754086500365, 15.708930814681558),
  },
};

/** Maps STC's other names, and those that COOSYS used before VOTable 1.5, to our frames. */
const ALIASES: Readonly<Record<string, Frame>> = {
  J2000: 'FK5',
  B1950: 'FK4',
  GALACTIC_II: 'GALACTIC',
  SUPERGALACTIC: 'SUPER_GALACTIC',
  EQ_FK5: 'FK5',
  EQ_FK4: 'FK4',
  ECL_FK5: 'ECLIPTIC',
};

/** Every name of a frame that can be converted. */
export const FRAME_NAMES: readonly string[] = [...Object.keys(FRAMES), ...Object.keys(ALIASES)];

/** Tests whether STC-S text can state a frame. */
export function hasStcsName(frame: Frame | undefined): frame is Frame {
  return frame !== undefined && Object.hasOwn(FRAMES, frame.split(' ')[0]!);
}

const UNSTATED = ['', 'UNKNOWN', 'UNKNOWNFRAME'];

/** Returns the frame for a name, ignoring case. An unknown name becomes a frame of its own. */
export function frameNamed(name: string, equinox?: string): Frame | undefined {
  const word = name.trim().toUpperCase();
  if (UNSTATED.includes(word)) return undefined;
  const frame = ALIASES[word] ?? word;
  const usual = FRAMES[frame]?.equinox;
  const year = Number(equinox?.replace(/^[BJ]/i, '') || usual);
  if (usual === undefined || year === usual) return frame;
  return `${frame} ${frame === 'FK4' ? 'B' : 'J'}${year}`;
}

const UCD_FRAMES: readonly (readonly [RegExp, Frame])[] = [
  [/^pos\.eq(\.ra|\.dec)?(;|$)/i, EQUATORIAL],
  [/^pos\.galactic(\.lon|\.lat)?(;|$)/i, 'GALACTIC'],
  [/^pos\.ecliptic(\.lon|\.lat)?(;|$)/i, 'ECLIPTIC'],
  [/^pos\.supergalactic(\.lon|\.lat)?(;|$)/i, 'SUPER_GALACTIC'],
];

/** Returns the frame of a column or value: the one stated in the query, or else in its metadata. */
export function frameOfField({
  frame,
  coosys,
  ucd,
}: Pick<Field, 'coosys' | 'ucd'> & { readonly frame?: Frame }): Frame | undefined {
  const stated = frame ?? (coosys && frameNamed(coosys.system, coosys.equinox));
  return stated ?? UCD_FRAMES.find(([pattern]) => pattern.test(ucd ?? ''))?.[1];
}

/** Tests whether coordinates mean the same in both frames, as far as the frames are known. */
export function agree(a: Frame | undefined, b: Frame | undefined): boolean {
  if (a === undefined || b === undefined || a === b) return true;
  const other = a === EQUATORIAL ? b : b === EQUATORIAL ? a : '';
  return FRAMES[other.split(' ')[0]!]?.equatorial === true;
}

/** Returns the most specific of several frames that agree. */
export function mostDefinite(frames: readonly (Frame | undefined)[]): Frame | undefined {
  return frames.find((frame) => frame && frame !== EQUATORIAL) ?? frames.find(Boolean);
}

function axesOf(frame: Frame): Rotation | undefined {
  return FRAMES[frame === EQUATORIAL ? 'ICRS' : frame]?.axes;
}

/** Returns the rotation from one frame to another, or undefined if the frames agree. */
export function rotationBetween(
  from: Frame | undefined,
  to: Frame | undefined,
): Rotation | undefined {
  if (from === undefined || to === undefined || agree(from, to)) return undefined;
  const [source, target] = [axesOf(from), axesOf(to)];
  if (source === undefined || target === undefined) {
    throw invalidGeometry(
      `Coordinates cannot be converted from the frame ${from} to ${to}`,
      'Give both geometries in one frame.',
    );
  }
  return [apply(source, target[0]), apply(source, target[1]), apply(source, target[2])];
}

export function apply(rotation: Rotation, vector: Vector): Vector {
  return [dot(rotation[0], vector), dot(rotation[1], vector), dot(rotation[2], vector)];
}

export function rotate(region: Region, rotation: Rotation | undefined): Region {
  if (rotation === undefined) return region;
  const move = (position: Position) => toPosition(apply(rotation, toVector(position)));
  switch (region.kind) {
    case 'point':
    case 'circle':
      return { ...region, ...move(region) };
    case 'polygon':
      return { ...region, vertices: region.vertices.map(move) };
    case 'not':
      return { ...region, operand: rotate(region.operand, rotation) };
    case 'union':
    case 'intersection':
      return { ...region, operands: region.operands.map((operand) => rotate(operand, rotation)) };
  }
}
