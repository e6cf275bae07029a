/**
 * Reads an image's axes, and the linear part of its world coordinate system (FITS 4.0, section 8.1).
 */
import { type Header, parseNumber } from '../fits/read-header.js';
import { quoted } from '../read/errors.js';

/** Says why coordinates cannot be read. Its message is a phrase without a capital or full stop. */
export class UnreadableWcs extends Error {}

export interface Axis {
  /** The axis's number, counted from 1. */
  readonly number: number;
  /** The value of CTYPE in upper case, or the empty string. */
  readonly type: string;
  /** Its length in pixels. An axis that only the WCS has is one pixel long. */
  readonly length: number;
}

const MAX_AXES = 9;

/** Gives the keywords of one image, with those that it inherits from the primary header. */
export class Image {
  readonly axes: readonly Axis[];
  /** This is the number of axes that the data have. */
  readonly dimensions: number;
  /** The kind of matrix that the header has. If it has both, PC counts, as it does in WCSLIB. */
  private readonly matrix: 'PC' | 'CD' | undefined;
  private readonly headers: readonly Header[];

  constructor(header: Header, primary: Header) {
    this.headers = header.text('INHERIT') === 'T' ? [header, primary] : [header];
    const naxis = header.text('ZIMAGE') === 'T' ? 'ZNAXIS' : 'NAXIS';
    this.dimensions = header.count(naxis);
    const axes = Array.from({ length: MAX_AXES }, (_, at) => ({
      number: at + 1,
      type:
        this.text(`CTYPE${at + 1}`)
          ?.trim()
          .toUpperCase() ?? '',
      length: at < this.dimensions ? header.count(`${naxis}${at + 1}`) : 1,
    }));
    const last = axes.findLast(({ number, type }) => number <= this.dimensions || type !== '');
    this.axes = axes.slice(0, last?.number ?? 0);
    this.matrix = (['PC', 'CD'] as const).find((name) => this.hasMatrix(name));
  }

  text(keyword: string): string | undefined {
    return this.headers[0]!.text(keyword) ?? this.headers[1]?.text(keyword);
  }

  /** Returns the value of the first of these keywords that is present. */
  number(...keywords: readonly string[]): number | undefined {
    const keyword = keywords.find((name) => this.text(name) !== undefined);
    if (keyword === undefined) return undefined;
    if (this.headers[0]!.contradicted.has(keyword)) {
      throw new UnreadableWcs(`${keyword} is given twice, with different values`);
    }
    const value = parseNumber(this.text(keyword));
    if (value !== undefined) return value;
    throw new UnreadableWcs(`${keyword} is ${quoted(this.text(keyword)!)}, and not a number`);
  }

  /** The standard's defaults for CRVAL and CDELT would only be a guess at what was meant. */
  required(keyword: string): number {
    const value = this.number(keyword);
    if (value === undefined) throw new UnreadableWcs(`${keyword} is missing`);
    return value;
  }

  /** Returns how much the world axis `i` changes for each pixel along the axis `j`. */
  step(i: number, j: number): number {
    if (this.matrix === 'CD') return this.element('CD', i, j) ?? this.unlistedStep(i, j);
    if (this.matrix === undefined) return i === j ? this.required(`CDELT${i}`) : 0;
    const scale = this.number(`CDELT${i}`);
    // Without CDELT, a PC beside a CD is only a rotation, and would make each pixel a degree wide.
    if (scale === undefined && this.hasMatrix('CD')) return this.element('CD', i, j) ?? 0;
    return (scale ?? 1) * (this.element('PC', i, j) ?? Number(i === j));
  }

  /** Returns CROTA, the older way to state a rotation, unless the header has a matrix. */
  rotation(axis: number): number {
    return this.matrix === undefined ? (this.number(`CROTA${axis}`) ?? 0) : 0;
  }

  /** Many cubes have a CD matrix for the sky, and only CDELT for their other axes. */
  private unlistedStep(i: number, j: number): number {
    const isListed = this.axes.some(({ number }) => this.element('CD', i, number) !== undefined);
    return i === j && !isListed ? (this.number(`CDELT${i}`) ?? 0) : 0;
  }

  private hasMatrix(name: string): boolean {
    return this.axes.some((i) =>
      this.axes.some((j) => spellings(name, i.number, j.number).some((key) => this.text(key))),
    );
  }

  private element(name: string, i: number, j: number): number | undefined {
    return this.number(...spellings(name, i, j));
  }
}

/** Drafts of the standard wrote `PC001002` for `PC1_2`, and many files still do. */
function spellings(name: string, i: number, j: number): string[] {
  return [`${name}${i}_${j}`, `${name}00${i}00${j}`, `${name}0${i}_0${j}`];
}

/** Tests for an image, which may be stored as a table of tiles (FITS 4.0, section 10.1). */
export function isImage(header: Header): boolean {
  const isPlain = /^(IMAGE|IUEIMAGE)$/.test(header.text('XTENSION') ?? 'IMAGE');
  if (!isPlain) return header.text('ZIMAGE') === 'T';
  return header.count('NAXIS') > 0 && header.count('NAXIS1') > 0;
}
