/** Reads rows of one plane of a FITS image, plain or tile-compressed (FITS 4.0, section 10). */
import { promisify } from 'node:util';
import { unzip } from 'node:zlib';
import { TapwellError } from '../../base/errors.js';
import { type ImageLayout, MAX_TILE_BYTES, tileCount } from './image-layout.js';
import { decodeRice } from './image-rice.js';
import type { Header } from './read-header.js';

export interface Image extends ImageLayout {
  readonly header: Header;
  /** Reads from the HDU's data. It returns fewer bytes only at the end of the file. */
  readonly read: (position: number, length: number) => Promise<Buffer>;
}

/** Holds a row, or the part of it that lies in one tile. Positions count from 0. */
export interface Run {
  readonly x: number;
  readonly y: number;
  readonly length: number;
  /** Returns the physical value of a pixel of the run, or NaN if it has none. */
  readonly valueAt: Pixels;
}

type Pixels = (index: number) => number;

/** Yields the wanted rows of the plane at `z` along the third axis, in the order of the file. */
export async function* readRuns(
  image: Image,
  z: number,
  isWanted: (y: number) => boolean,
): AsyncGenerator<Run> {
  if (image.compression) return yield* readTiles(image, z, isWanted);
  const [{ length }, { length: height }] = image.axes;
  const rowBytes = (length * Math.abs(image.bitpix)) / 8;
  for (let y = 0; y < height; y++) {
    if (!isWanted(y)) continue;
    const bytes = await readWhole(image, (z * height + y) * rowBytes, rowBytes);
    yield { x: 0, y, length, valueAt: physical(image, pixelsOf(bytes, image.bitpix)) };
  }
}

async function* readTiles(image: Image, z: number, isWanted: (y: number) => boolean) {
  const [across, up, deep = { length: 1, tile: 1 }, ...others] = image.axes;
  const perRow = tileCount(across);
  const perPlane = perRow * tileCount(up);
  const rowBytes = image.header.count('NAXIS1');
  if (perPlane * rowBytes > MAX_TILE_BYTES) throw damaged();
  const layer = Math.floor(z / deep.tile);
  const table = await readWhole(image, layer * perPlane * rowBytes, perPlane * rowBytes);
  const columns = columnsOf(image.header);
  const depth = others.reduce(
    (product, { tile }) => product * tile,
    Math.min(deep.tile, deep.length - layer * deep.tile),
  );

  for (let at = 0; at < perPlane; at++) {
    const [x, bottom] = [(at % perRow) * across.tile, Math.floor(at / perRow) * up.tile];
    const length = Math.min(across.tile, across.length - x);
    const height = Math.min(up.tile, up.length - bottom);
    let pixels: Pixels | undefined;
    for (let row = 0; row < height; row++) {
      if (!isWanted(bottom + row)) continue;
      const cells = table.subarray(at * rowBytes);
      const tile = (pixels ??= await readTile(image, columns, cells, length * height * depth));
      const first = ((z % deep.tile) * height + row) * length;
      yield { x, y: bottom + row, length, valueAt: (index: number) => tile(first + index) };
    }
  }
}

/** Maps the name of each column of the table of tiles to its place in a row, and its TFORM. */
type Columns = ReadonlyMap<string, { offset: number; type: string; element: string }>;

const BITPIXES: Record<string, number> = { B: 8, I: 16, J: 32, K: 64, E: -32, D: -64 };
const WIDTHS: Record<string, number> = { A: 1, L: 1, P: 8, Q: 16 };

const widthOf = (type: string) => WIDTHS[type] ?? Math.abs(BITPIXES[type] ?? NaN) / 8;

function columnsOf(header: Header): Columns {
  let next = 0;
  return new Map(
    Array.from({ length: Math.min(header.count('TFIELDS'), 999) }, (_, at) => {
      const form = header.text(`TFORM${at + 1}`) ?? '';
      const [, repeat, type = '', element = ''] = /^(\d*)([A-Z])([A-Z]?)/.exec(form) ?? [];
      const offset = next;
      next += Number(repeat || 1) * widthOf(type);
      if (!(next <= header.count('NAXIS1'))) throw damaged();
      return [header.text(`TTYPE${at + 1}`)?.toUpperCase() ?? '', { offset, type, element }];
    }),
  );
}

/** With SUBTRACTIVE_DITHER_2, this integer stands for a pixel that is exactly 0. */
const EXACT_ZERO = -2147483646;

async function readTile(image: Image, columns: Columns, cells: Buffer, count: number) {
  const { header } = image;
  const setting = (name: string) => {
    const column = columns.get(name);
    if (column === undefined) return realOf(header, name);
    return pixelsOf(cells.subarray(column.offset), BITPIXES[column.type] ?? 8)(0);
  };
  const array = async (name: string) => {
    const column = columns.get(name);
    if (column === undefined) return undefined;
    const word = pixelsOf(cells.subarray(column.offset), column.type === 'Q' ? 64 : 32);
    const length = word(0) * widthOf(column.element);
    if (!(length >= 0 && length <= 2 * MAX_TILE_BYTES && word(1) >= 0)) throw damaged();
    const heap = header.count('THEAP', header.count('NAXIS1') * header.count('NAXIS2'));
    return length === 0 ? undefined : readWhole(image, heap + word(1), length);
  };

  const bytes = await array('COMPRESSED_DATA');
  if (bytes === undefined) {
    // A tile of floats that could not be quantised is kept in another column.
    const zipped = await array('GZIP_COMPRESSED_DATA');
    const plain = zipped ? await inflate(zipped, count) : await array('UNCOMPRESSED_DATA');
    return physical(image, sizedPixels(plain, count, image.bitpix < 0));
  }
  const [scale, zero = 0] = [setting('ZSCALE'), setting('ZZERO')];
  const isQuantised = image.bitpix < 0 && !!scale && header.text('ZQUANTIZ') !== 'NONE';
  const stored = await decompress(image, bytes, count, image.bitpix < 0 && !isQuantised);
  const blank = setting('ZBLANK');
  const exactZero = header.text('ZQUANTIZ') === 'SUBTRACTIVE_DITHER_2' ? EXACT_ZERO : undefined;
  // The dither is not subtracted. It moves a value by at most half a step, which no preview shows.
  return physical(image, (index) => {
    const value = stored(index);
    // astropy 5 writes NaN as one of the two reserved integers, and omits ZBLANK.
    if (value === blank || (isQuantised && value < EXACT_ZERO)) return NaN;
    return !isQuantised ? value : value === exactZero ? 0 : value * scale + zero;
  });
}

async function decompress(image: Image, bytes: Buffer, count: number, isFloat: boolean) {
  const { header, compression } = image;
  if (compression === 'NOCOMPRESS') return sizedPixels(bytes, count, isFloat);
  if (compression === 'GZIP_1' || compression === 'GZIP_2') {
    return sizedPixels(await inflate(bytes, count), count, isFloat, compression === 'GZIP_2');
  }
  const parameter = (name: string) => {
    const at = [1, 2, 3, 4].find((at) => header.text(`ZNAME${at}`) === name);
    return at && header.count(`ZVAL${at}`);
  };
  const pixels = await decodeRice(
    bytes,
    count,
    parameter('BYTEPIX') ?? 4,
    parameter('BLOCKSIZE') ?? 32,
  );
  if (pixels === undefined) throw damaged();
  return (index: number) => pixels[index]!;
}

function inflate(bytes: Buffer, count: number): Promise<Buffer> {
  const maxOutputLength = Math.min(8 * count, MAX_TILE_BYTES);
  return promisify(unzip)(bytes, { maxOutputLength, chunkSize: 64 * 1024 }).catch(() => {
    throw damaged();
  });
}

/** Reads pixels whose width only their total size tells. */
function sizedPixels(
  bytes: Buffer | undefined,
  count: number,
  isFloat: boolean,
  isShuffled = false,
): Pixels {
  const width = (bytes?.length ?? 0) / count;
  if (!bytes || !(isFloat ? [4, 8] : [1, 2, 4, 8]).includes(width)) throw damaged();
  const one = Buffer.alloc(width);
  const pixels = pixelsOf(isShuffled ? one : bytes, (isFloat ? -8 : 8) * width);
  if (!isShuffled) return pixels;
  // GZIP_2 stores the first byte of every pixel, then the second of every pixel, and so on.
  return (index) => {
    for (let byte = 0; byte < width; byte++) one[byte] = bytes[byte * count + index]!;
    return pixels(0);
  };
}

function pixelsOf(bytes: Buffer, bitpix: number): Pixels {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  if (bitpix === 8) return (index) => view.getUint8(index);
  if (bitpix === 16) return (index) => view.getInt16(2 * index);
  if (bitpix === 32) return (index) => view.getInt32(4 * index);
  if (bitpix === 64) return (index) => Number(view.getBigInt64(8 * index));
  if (bitpix === -32) return (index) => view.getFloat32(4 * index);
  return (index) => view.getFloat64(8 * index);
}

/** Applies BLANK, BSCALE and BZERO (section 4.4.2.5). */
function physical({ header, bitpix }: Image, stored: Pixels): Pixels {
  const blank = bitpix > 0 ? realOf(header, 'BLANK') : undefined;
  const [scale, zero] = [realOf(header, 'BSCALE') ?? 1, realOf(header, 'BZERO') ?? 0];
  return (index) => {
    const value = stored(index);
    return value === blank ? NaN : value * scale + zero;
  };
}

function realOf(header: Header, keyword: string): number | undefined {
  const value = Number(header.text(keyword)?.replace(/d/i, 'e'));
  return Number.isNaN(value) ? undefined : value;
}

async function readWhole({ read }: Image, position: number, length: number): Promise<Buffer> {
  const bytes = await read(position, length);
  if (bytes.length < length) throw damaged();
  return bytes;
}

function damaged(): TapwellError {
  return new TapwellError('bad-file', 'The data of the image are damaged or cut short.');
}
