/**
 * Reads the header of each HDU (header and data unit) in a FITS file (FITS 4.0, sections 3 and 4).
 */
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
  /** A long value has one piece for each of its cards. */
  private readonly values = new Map<string, string[]>();
  /** A CONTINUE card would extend this value. */
  private continued: string[] | undefined;

  constructor(private readonly file: Pick<InputFile, 'name'>) {}

  add(card: Buffer): void {
    const keyword = card.toString('latin1', 0, 8).trimEnd();
    const rest = bytesText(card.subarray(8)).replaceAll('\0', ' ');
    const { continued } = this;
    this.continued = undefined;
    if (keyword === 'COMMENT') {
      this.comments.push(rest.trimEnd());
    } else if (keyword === 'CONTINUE' && continued !== undefined) {
      continued.push(continued.pop()!.slice(0, -1));
      this.append(continued, rest);
    } else if (keyword === 'HIERARCH' || rest.startsWith('=')) {
      const equals = rest.indexOf('=');
      const name = keyword === 'HIERARCH' ? keywordNamed(rest.slice(0, equals)) : keyword;
      const [pieces, earlier] = [this.append([], rest.slice(equals + 1)), this.values.get(name)];
      if (earlier === undefined) this.values.set(name, pieces);
      else if (pieces[0] !== earlier[0] && !(Number(pieces[0]) === Number(earlier[0]))) {
        this.contradicted.add(name);
      }
    }
  }

  /** Returns a value of any type as text, or undefined if it is missing or empty. */
  text(keyword: string): string | undefined {
    return this.values.get(keyword)?.join('').trimEnd() || undefined;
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

  /** Adds a card's value. A string that ends with `&` may be continued (section 4.2.1.2). */
  private append(pieces: string[], field: string): string[] {
    const string = /^\s*'((?:[^']|'')*)'/.exec(field)?.[1]?.replaceAll("''", "'").trimEnd();
    pieces.push(string ?? field.split('/', 1)[0]!.trim());
    if (string?.endsWith('&')) this.continued = pieces;
    return pieces;
  }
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
    for (let at = 0; at < BLOCK; at += CARD) {
      const isEnd = block.toString('latin1', at, at + 8) === 'END     ';
      if (isEnd) return { header, start: position + blocks * BLOCK };
      header.add(block.subarray(at, at + CARD));
    }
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
