/**
 * Parses a region from DALI's bare numbers, or from the subset of STC-S in TAP 1.0.
 * `tapwell.read_region` parses the same language in the database.
 */

import { type AllowedSystems, takeSystem } from './coordinate-system.js';
import { type Frame, rotate, rotationBetween } from './frames.js';
import {
  box,
  checkLatitude,
  circle,
  fromCoordinates,
  invalidGeometry,
  MAX_VERTICES,
  point,
  polygon,
  type Region,
} from './shape.js';
import { wrapLongitude } from './vector.js';

export interface FramedRegion {
  readonly region: Region;
  /** The first frame that the text states. Parts in any other have been converted to it. */
  readonly frame?: Frame;
}

const MAX_DEPTH = 32;
const MAX_STORED_WORDS = 30_000;

const OPERATORS = ['UNION', 'INTERSECTION', 'NOT'];

const NUMBER = /^[+-]?(\d+(\.\d*)?|\.\d+)(E[+-]?\d+)?$/;

/** Lists the shapes with a fixed count of numbers. POINT and RANGE come from DALI 1.2's `shape`. */
const FIXED_SHAPES: Readonly<Record<string, (...numbers: number[]) => Region>> = {
  POSITION: point,
  POINT: point,
  CIRCLE: circle,
  BOX: box,
  RANGE: range,
};

export function readRegion(text: string, allowed?: AllowedSystems): FramedRegion {
  return new Reader(wordsOf(text), 2 * MAX_VERTICES, allowed).read();
}

/**
 * Parses a stored region as the database does, or returns undefined if it is blank. Stored text may be
 * longer than a literal, and may have the punctuation of an array. `assumed` is its column's frame.
 */
export function readStoredRegion(text: string, assumed?: Frame): FramedRegion | undefined {
  const words = wordsOf(text.replace(/[{},"]/g, ' '));
  if (words.length === 0) return undefined;
  if (words.length > MAX_STORED_WORDS) {
    throw invalidGeometry(`A region may hold at most ${MAX_STORED_WORDS} words and numbers`);
  }
  const { region, frame = assumed } = new Reader(words, MAX_STORED_WORDS, undefined).read();
  return { region, frame };
}

function wordsOf(text: string): string[] {
  return text.toUpperCase().match(/[()]|[^\s()]+/g) ?? [];
}

function isKeyword(word: string): boolean {
  return OPERATORS.includes(word) || word === 'POLYGON' || word in FIXED_SHAPES;
}

class Reader {
  private next = 0;
  private numbersRead = 0;
  private frame: Frame | undefined;

  constructor(
    private readonly words: readonly string[],
    private readonly maxNumbers: number,
    private readonly allowed: AllowedSystems | undefined,
  ) {}

  read(): FramedRegion {
    const isDali = NUMBER.test(this.words[0] ?? '');
    const region = isDali ? fromCoordinates(this.numbers()) : this.sequence();
    if (this.next < this.words.length) throw this.expected('its end');
    return { region, frame: this.frame };
  }

  /** Several regions in a row are their union. That is how MAST writes a footprint with parts. */
  private sequence(): Region {
    const operands = [this.region(undefined, 0)];
    while (isKeyword(this.words[this.next] ?? '')) operands.push(this.region(undefined, 0));
    return operands.length === 1 ? operands[0]! : { kind: 'union', operands };
  }

  private region(outerFrame: Frame | undefined, depth: number): Region {
    if (depth > MAX_DEPTH) throw invalidGeometry(`The region is nested over ${MAX_DEPTH} deep`);
    const keyword = this.words[this.next] ?? '';
    if (!isKeyword(keyword)) {
      throw this.expected('POSITION, CIRCLE, BOX, POLYGON, UNION, INTERSECTION or NOT');
    }
    const { system, end } = takeSystem(this.words, this.next + 1, this.allowed);
    this.next = end;
    const frame = system.frame ?? outerFrame;
    this.frame ??= frame;
    if (OPERATORS.includes(keyword)) return combine(keyword, this.operands(frame, depth + 1));
    return rotate(this.shape(keyword), rotationBetween(frame, this.frame));
  }

  private operands(frame: Frame | undefined, depth: number): Region[] {
    if (!this.take('(')) throw this.expected('`(`');
    const operands = [this.region(frame, depth)];
    while (!this.take(')')) {
      if (this.next === this.words.length) throw this.expected('`)`');
      operands.push(this.region(frame, depth));
    }
    return operands;
  }

  private shape(keyword: string): Region {
    const numbers = this.numbers();
    if (numbers.length === 0) throw this.expected('a coordinate system or a number');
    const make = FIXED_SHAPES[keyword];
    if (make === undefined) return polygon(numbers);
    if (numbers.length === make.length) return make(...numbers);
    throw invalidGeometry(`${keyword} takes ${make.length} numbers, not ${numbers.length}`);
  }

  private numbers(): number[] {
    const start = this.next;
    while (NUMBER.test(this.words[this.next] ?? '')) this.next++;
    this.numbersRead += this.next - start;
    if (this.numbersRead > this.maxNumbers) {
      throw invalidGeometry(`A region may hold at most ${this.maxNumbers} numbers`);
    }
    return this.words.slice(start, this.next).map(Number);
  }

  private take(word: string): boolean {
    if (this.words[this.next] !== word) return false;
    this.next++;
    return true;
  }

  private expected(what: string): Error {
    const word = this.words[this.next];
    const found = word === undefined ? 'ends' : `has \`${word.slice(0, 40)}\``;
    return invalidGeometry(`The region ${found} where ${what} should be`);
  }
}

function combine(keyword: string, operands: readonly Region[]): Region {
  if (keyword === 'NOT') {
    if (operands.length > 1) throw invalidGeometry('NOT takes one region');
    return { kind: 'not', operand: operands[0]! };
  }
  if (operands.length < 2) throw invalidGeometry(`${keyword} takes two or more regions`);
  return { kind: keyword === 'UNION' ? 'union' : 'intersection', operands };
}

/** Builds DALI's RANGE: two polar caps bound the latitudes, and two hemispheres the longitudes. */
function range(west: number, east: number, south: number, north: number): Region {
  const operands: Region[] = [
    circle(0, 90, 90 - checkLatitude(south)),
    circle(0, -90, 90 + checkLatitude(north)),
  ];
  if (east - west < 360) {
    operands.push({
      kind: wrapLongitude(east - west) <= 180 ? 'intersection' : 'union',
      operands: [circle(west + 90, 0, 90), circle(east - 90, 0, 90)],
    });
  }
  return { kind: 'intersection', operands };
}
