/**
 * Reads the header of each HDU (header and data unit) in a FITS file (FITS 4.0, sections 3 and 4).
 */
import { isAscii } from 'node:buffer';
import { bytesText } from '../read/elements.js';
import { badFile, quoted } from '../read/errors.js';
import { readAt } from '../read/read-at.js';
import type { InputFile } from '../read/reader.js';
import type { OpenFile } from '../read/with-file.js';

const BLOCK = 2880;
const CARD = 80;
const MAX_HEADER_BLOCKS = 4000;

/** Spells a keyword as `Header` does, so that `hierarch eso.det.dit` is `ESO DET DIT`. */
export function keywordNamed(text: string): string {
  return text
    .toUpperCase()
    .replace(/[\s.]+/g, ' ')
    .trim()
    .replace(/^HIERARCH /, '');
}

/** Reads a number, whose exponent may be marked with a `D` (section 4.2.4). */
export function parseNumber(text: string | undefined): number | undefined {
  const isNumber = /^\s*[-+]?(\d+\.?\d*|\.\d+)([ED][-+]?\d+)?$/i.test(text ?? '');
  const value = isNumber ? Number(text!.replace(/D/i, 'E')) : NaN;
  return Number.isFinite(value) ? value : undefined;
}

export class Header {
  /** Holds the text of each COMMENT card. */
  readonly comments: string[] = [];
  /** Holds the keywords that are repeated with another value. The first value is the one kept. */
  readonly contradicted = new Set<string>();
  /** Has what follows each keyword's `=`. It is parsed only on demand, since most is never used. */
  private readonly fields = new Map<string, string>();
  /** Has the strings that CONTINUE cards have extended, with one piece for each card. */
  private readonly longValues = new Map<string, string[]>();
  /** A CONTINUE card may extend this keyword's value. */
  private previous: string | undefined;

  constructor(private readonly file: Pick<InputFile, 'name'>) {}

  /** Adds the cards of one block. Returns whether it had the END card. */
  addBlock(block: Buffer): boolean {
    const isPlain = isAscii(block) && !block.includes(0);
    const text = block.toString('latin1');
    for (let at = 0; at < BLOCK; at += CARD) {
      const keyword = text.slice(at, at + 8);
      if (keyword === 'END     ') return true;
      const rest = isPlain
        ? text.slice(at + 8, at + CARD)
        : bytesText(block.subarray(at + 8, at + CARD)).replaceAll('\0', ' ');
      this.add(keyword.trimEnd(), rest);
    }
    return false;
  }

  /** Returns a value of any type as text, or undefined if it is missing or empty. */
  text(keyword: string): string | undefined {
    const field = this.fields.get(keyword);
    if (field === undefined) return undefined;
    return (this.longValues.get(keyword)?.join('').trimEnd() ?? valueOf(field)) || undefined;
  }

  /** Returns a count or size. The keyword is required unless there is a `fallback`. */
  count(keyword: string, fallback?: number): number {
    const text = this.text(keyword);
    if (text === undefined && fallback !== undefined) return fallback;
    if (text === undefined || !/^\+?\d{1,15}$/.test(text)) throw this.invalid(keyword);
    return Number(text);
  }

  invalid(keyword: string): Error {
    const text = this.text(keyword);
    const fault = text === undefined ? 'is missing' : `cannot be ${quoted(text)}`;
    return badFile(this.file, `The FITS keyword ${keyword} ${fault}.`);
  }

  private add(keyword: string, rest: string): void {
    const { previous } = this;
    this.previous = undefined;
    if (keyword === 'COMMENT') {
      this.comments.push(rest.trimEnd());
    } else if (keyword === 'CONTINUE' && previous !== undefined) {
      // A string that ends with `&` may be continued (section 4.2.1.2).
      const pieces = this.longValues.get(previous) ?? [valueOf(this.fields.get(previous)!)];
      if (!pieces.at(-1)!.endsWith('&')) return;
      pieces.push(pieces.pop()!.slice(0, -1), valueOf(rest));
      this.longValues.set(previous, pieces);
      this.previous = previous;
    } else if (keyword === 'HIERARCH' || rest.startsWith('=')) {
      const equals = rest.indexOf('=');
      const name = keyword === 'HIERARCH' ? keywordNamed(rest.slice(0, equals)) : keyword;
      const [field, earlier] = [rest.slice(equals + 1), this.fields.get(name)];
      if (earlier === undefined) {
        this.fields.set(name, field);
        this.previous = name;
      } else {
        const [a, b] = [valueOf(earlier), valueOf(field)];
        if (a !== b && Number(a) !== Number(b)) this.contradicted.add(name);
      }
    }
  }
}

/** Takes a value out of its quotes, or else cuts off its comment. */
function valueOf(field: string): string {
  const string = /^\s*'((?:[^']|'')*)'/.exec(field)?.[1]?.replaceAll("''", "'").trimEnd();
  return string ?? field.split('/', 1)[0]!.trim();
}

export interface Hdu {
  readonly header: Header;
  /** The position of its header in the file. */
  readonly position: number;
  /** `start` and `length` locate the data in the file, without the padding. */
  readonly start: number;
  readonly length: number;
}

/** Yields the HDUs from the position `from` on. Throws at the first one that is incomplete. */
export function readHdus({ file, handle, size, options }: OpenFile, from = 0) {
  const read = (position: number, length: number) => {
    options.signal?.throwIfAborted();
    return readAt(handle, position, length);
  };
  return scanHdus({ file, size, read }, from);
}

/** Gives the bytes of a FITS file. Each read starts no earlier than the one before. */
export interface FitsBytes {
  readonly file: Pick<InputFile, 'name'>;
  /** This is infinite while the size of a gzipped file is not known. */
  readonly size: number;
  read(position: number, length: number): Promise<Buffer>;
}

export async function* scanHdus(source: FitsBytes, from = 0): AsyncGenerator<Hdu, void> {
  const { file } = source;
  for (let position = from; position < source.size;) {
    const first = (await source.read(position, 8)).toString('latin1');
    if (position === 0 && first !== 'SIMPLE  ') throw badFile(file, 'This is not a FITS file.');
    // Section 3.5: anything may follow the last HDU.
    if (position > 0 && first !== 'XTENSION') return;
    const { header, start } = await readHeader(source, position);
    const length = dataLength(header);
    const hdu = { header, position, start, length };
    requireWhole(source, hdu);
    yield hdu;
    position = endOf(hdu);
  }
}

export function requireWhole({ file, size }: FitsBytes, { start, length }: Hdu): void {
  if (start + length <= size) return;
  throw badFile(file, `The FITS file is cut short: it has ${size} of ${start + length} bytes.`);
}

/** Returns the position after an HDU's padding. */
export function endOf({ start, length }: Hdu): number {
  return start + Math.ceil(length / BLOCK) * BLOCK;
}

async function readHeader(source: FitsBytes, position: number) {
  const { file } = source;
  const header = new Header(file);
  for (let blocks = 1; blocks <= MAX_HEADER_BLOCKS; blocks++) {
    const block = await source.read(position + (blocks - 1) * BLOCK, BLOCK);
    if (block.length < BLOCK) throw badFile(file, 'The FITS file is cut short within a header.');
    if (header.addBlock(block)) return { header, start: position + blocks * BLOCK };
  }
  throw badFile(file, `A FITS header has no END within ${MAX_HEADER_BLOCKS} blocks.`);
}

/** Returns the size of the data (section 4.4.1). Random groups have a first axis of 0 (6.1.1). */
function dataLength(header: Header): number {
  const bits = Math.abs(Number(header.text('BITPIX')));
  if (![8, 16, 32, 64].includes(bits)) throw header.invalid('BITPIX');
  const axes = header.count('NAXIS');
  if (axes === 0) return 0;
  let values = 1;
  for (let axis = header.text('GROUPS') === 'T' ? 2 : 1; axis <= axes; axis++) {
    values *= header.count(`NAXIS${axis}`);
  }
  return (bits / 8) * header.count('GCOUNT', 1) * (header.count('PCOUNT', 0) + values);
}
