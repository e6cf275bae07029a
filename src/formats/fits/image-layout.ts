/** Works out from a FITS header how an image is stored (FITS 4.0, sections 3.3.2 and 10.1). */
import type { Header } from './read-header.js';

export interface Axis {
  readonly length: number;
  /** The length of a tile along this axis. */
  readonly tile: number;
}

export interface ImageLayout {
  readonly bitpix: number;
  /** There are at least two. Axes of length 1 are left out, which moves no pixel. */
  readonly axes: readonly [x: Axis, y: Axis, ...others: Axis[]];
  /** The algorithm of a tile-compressed image. */
  readonly compression?: Compression;
}

const COMPRESSIONS = ['RICE_1', 'RICE_ONE', 'GZIP_1', 'GZIP_2', 'NOCOMPRESS'] as const;

export type Compression = (typeof COMPRESSIONS)[number];

/** A row or a tile is whole in memory, and so is the list of one plane's tiles. */
const MAX_WIDTH = 1_000_000;
export const MAX_TILE_BYTES = 64 * 1024 * 1024;
const MAX_TILES = 200_000;

/** Compressed pixels cannot be skipped, and more than this many would take too long to unpack. */
const MAX_COMPRESSED_PIXELS = 500_000_000;

/** Returns undefined unless the HDU holds an image of two or more dimensions that we can read. */
export function imageLayoutOf(header: Header, isGzipped: boolean): ImageLayout | undefined {
  const isTiled = header.text('ZIMAGE') === 'T';
  const number = (keyword: string) => Number(header.text(isTiled ? `Z${keyword}` : keyword));
  const compression = COMPRESSIONS.find((name) => isTiled && name === header.text('ZCMPTYPE'));
  if (isTiled ? !compression : (header.text('XTENSION') ?? 'IMAGE') !== 'IMAGE') return undefined;

  const all = Array.from({ length: Math.min(number('NAXIS'), 999) }, (_, at): Axis => {
    const length = number(`NAXIS${at + 1}`);
    const tile = (isTiled && number(`TILE${at + 1}`)) || (at === 0 ? length : 1);
    return { length, tile: Math.min(tile, length) };
  });
  if (!all.every(({ length, tile }) => Number.isInteger(length + tile) && tile > 0)) return;
  const [x, y, ...others] = all.filter(({ length }) => length > 1);
  const bitpix = number('BITPIX');
  if (!x || !y || ![8, 16, 32, 64, -32, -64].includes(bitpix)) return undefined;

  const tileBytes = all.reduce(
    (bytes, { tile }) => bytes * tile,
    Math.max(Math.abs(bitpix) / 8, 4),
  );
  const isTooLarge =
    x.length > MAX_WIDTH ||
    (isTiled && (tileBytes > MAX_TILE_BYTES || tileCount(x) * tileCount(y) > MAX_TILES)) ||
    ((isTiled || isGzipped) && x.length * y.length > MAX_COMPRESSED_PIXELS);
  return isTooLarge ? undefined : { bitpix, axes: [x, y, ...others], compression };
}

export function tileCount({ length, tile }: Axis): number {
  return Math.ceil(length / tile);
}
