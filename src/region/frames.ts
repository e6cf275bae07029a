/** Reference frames: their names, and the rotations between them. */
import type { Field } from '../model/field.js';
import { invalidGeometry, type Region } from './shape.js';
import { cross, dot, type Position, toPosition, toVector, type Vector } from './vector.js';

/**
 * A name in capitals, followed by the equinox where that is not the usual one: `FK5 J1975`.
 * A frame that nobody has stated is `undefined`.
 */
export type Frame = string;

/** What a `pos.eq` UCD states: some equatorial frame. It counts as ICRS against any other kind. */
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
 * Each frame's origin and north pole in ICRS, computed with astropy. FK4 is its `FK4NoETerms`,
 * since no rotation can follow the E-terms of aberration (up to 0.35 arcseconds).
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

/** STC's other names, and those of COOSYS before VOTable 1.5. */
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

const UNSTATED = ['', 'UNKNOWN', 'UNKNOWNFRAME'];

/** The frame of a name in any case. A name that we do not know stands for itself. */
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

/** The frame of a column or a value: what the query states, or else what its metadata do. */
export function frameOfField({
  frame,
  coosys,
  ucd,
}: Pick<Field, 'coosys' | 'ucd'> & { readonly frame?: Frame }): Frame | undefined {
  const stated = frame ?? (coosys && frameNamed(coosys.system, coosys.equinox));
  return stated ?? UCD_FRAMES.find(([pattern]) => pattern.test(ucd ?? ''))?.[1];
}

/** Whether coordinates mean the same in both frames, for all that is known of them. */
export function agree(a: Frame | undefined, b: Frame | undefined): boolean {
  if (a === undefined || b === undefined || a === b) return true;
  const other = a === EQUATORIAL ? b : b === EQUATORIAL ? a : '';
  return FRAMES[other.split(' ')[0]!]?.equatorial === true;
}

/** Of frames that agree, the one that says most. */
export function mostDefinite(frames: readonly (Frame | undefined)[]): Frame | undefined {
  return frames.find((frame) => frame && frame !== EQUATORIAL) ?? frames.find(Boolean);
}

function axesOf(frame: Frame): Rotation | undefined {
  return FRAMES[frame === EQUATORIAL ? 'ICRS' : frame]?.axes;
}

/** The rotation of coordinates from one frame to another; none where the frames agree. */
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

function apply(rotation: Rotation, vector: Vector): Vector {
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
