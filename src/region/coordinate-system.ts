/**
 * Parses coordinate systems as ADQL and STC-S write them, `[frame] [reference position] [flavour]`,
 * and checks them against the patterns that the operator allows.
 */
import { TapwellError } from '../base/errors.js';
import { didYouMean } from '../base/suggest.js';
import { type Frame, FRAME_NAMES, frameNamed } from './frames.js';
import { invalidGeometry } from './shape.js';

/** A part that is left out, or stated to be unknown, is `undefined`. */
export interface CoordinateSystem {
  readonly frame?: Frame;
  readonly refpos?: string;
  readonly flavour?: string;
}

const FRAMES = [...FRAME_NAMES, 'UNKNOWN', 'UNKNOWNFRAME'];
const REFERENCE_POSITIONS = [
  'BARYCENTER',
  'GEOCENTER',
  'HELIOCENTER',
  'LSR',
  'TOPOCENTER',
  'RELOCATABLE',
  'UNKNOWNREFPOS',
];
const FLAVOURS = ['SPHERICAL2', 'CARTESIAN2', 'CARTESIAN3'];
const EQUINOX = /^[BJ]\d{4}(\.\d*)?$/;

export const SYSTEM_WORDS: readonly string[] = [...FRAMES, ...REFERENCE_POSITIONS, ...FLAVOURS];

/** Lists the allowed frames, reference positions and flavours. `undefined` allows any. */
type Pattern = readonly (readonly (string | undefined)[] | undefined)[];

export interface AllowedSystems {
  readonly texts: readonly string[];
  readonly patterns: readonly Pattern[];
}

/** Reads patterns such as `(ICRS|FK5) * SPHERICAL2`. Parts left off the end allow anything. */
export function allowSystems(texts: readonly string[]): AllowedSystems {
  return { texts, patterns: texts.map(readPattern) };
}

const PARTS = [
  { name: 'frame', words: FRAMES },
  { name: 'reference position', words: REFERENCE_POSITIONS },
  { name: 'flavour', words: FLAVOURS },
];

function readPattern(text: string): Pattern {
  const bad = (reason: string, hint?: string) =>
    new TapwellError('bad-setting', `The coordinate system pattern \`${text}\` ${reason}.`, {
      hint,
    });
  const parts = text.toUpperCase().match(/\([^()]*\)|\S+/g) ?? [];
  if (parts.length === 0 || parts.length > PARTS.length) {
    throw bad(
      'is not a frame, a reference position and a flavour',
      'An example is `(ICRS|FK5) * SPHERICAL2`.',
    );
  }
  return parts.map((part, i) => {
    if (part === '*') return undefined;
    const { name, words } = PARTS[i]!;
    const choices = /^\(.*\)$/s.test(part) ? part.slice(1, -1).split('|') : [part];
    return choices.map((choice) => {
      const word = choice.trim();
      if (words.includes(word)) return i === 0 ? frameNamed(word) : word;
      throw bad(`has \`${word}\` for a ${name}`, `Known ones are ${words.join(', ')}.`);
    });
  });
}

/**
 * Parses a coordinate system from upper-case words, beginning at `start`. The result's `end` is the
 * index of the first word after it.
 */
export function takeSystem(
  words: readonly string[],
  start: number,
  allowed?: AllowedSystems,
): { system: CoordinateSystem; end: number } {
  let end = start;
  const take = (matches: (word: string) => boolean) =>
    matches(words[end] ?? '') ? words[end++] : undefined;
  const name = take((word) => FRAMES.includes(word));
  const frame =
    name &&
    frameNamed(
      name,
      take((word) => EQUINOX.test(word)),
    );
  const refpos = take((word) => REFERENCE_POSITIONS.includes(word));
  const flavour = take((word) => FLAVOURS.includes(word));
  const system = { frame, refpos: refpos === 'UNKNOWNREFPOS' ? undefined : refpos, flavour };

  const written = words.slice(start, end).join(' ');
  if (allowed && !allows(allowed, system)) {
    throw invalidGeometry(
      `The coordinate system \`${written}\` is not allowed here`,
      `This service allows ${allowed.texts.map((text) => `\`${text}\``).join(', ') || 'none'}.`,
    );
  }
  if (flavour?.startsWith('CARTESIAN')) {
    throw invalidGeometry(`The coordinate system \`${written}\` is not spherical`);
  }
  return { system, end };
}

/** Tests a system against the patterns. A part that the query leaves out matches any pattern. */
function allows({ patterns }: AllowedSystems, { frame, refpos, flavour }: CoordinateSystem) {
  const parts = [frame, refpos, flavour];
  const fits = (pattern: Pattern) =>
    parts.every((part, i) => part === undefined || (pattern[i]?.includes(part) ?? true));
  return parts.every((part) => part === undefined) || patterns.some(fits);
}

/** Reads the first argument of POINT, CIRCLE, BOX or POLYGON. */
export function readSystem(text: string, allowed?: AllowedSystems): CoordinateSystem {
  const words = text.toUpperCase().match(/\S+/g) ?? [];
  const { system, end } = takeSystem(words, 0, allowed);
  if (end === words.length) return system;
  const word = words[end]!.slice(0, 40);
  throw invalidGeometry(
    `Unexpected \`${word}\` in the coordinate system`,
    (SYSTEM_WORDS.includes(word) ? undefined : didYouMean(word, SYSTEM_WORDS)) ??
      'Give a frame such as ICRS, FK5 or GALACTIC, then any reference position and flavour.',
  );
}
