// Builds small FITS files from lists of keywords.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const BLOCK = 2880;

/** Writes one card. An array stands for cards that are already written. */
function cardsOf([keyword, value]) {
  if (value === undefined) return [];
  if (Array.isArray(value)) return value;
  const text = { string: `'${value}'`, boolean: value ? 'T' : 'F' }[typeof value] ?? value;
  return `${keyword.length > 8 ? `HIERARCH ${keyword} ` : keyword.padEnd(8)}= ${text}`;
}

/** Joins HDUs, each given as its keywords and a `shape`, which is 4 by 4 bytes by default. */
export function fitsBytes(...hdus) {
  const parts = hdus.flatMap(({ shape = [4, 4], ...keywords }, at) => {
    const cards = Object.entries({
      ...(at === 0 ? { SIMPLE: true } : { XTENSION: 'IMAGE' }),
      BITPIX: 8,
      NAXIS: shape.length,
      ...Object.fromEntries(shape.map((length, axis) => [`NAXIS${axis + 1}`, length])),
      ...keywords,
    }).flatMap(cardsOf);
    const header = [...cards, 'END'].map((card) => card.padEnd(80)).join('');
    const size = shape.length > 0 ? shape.reduce((a, b) => a * b) : 0;
    const padded = (length) => Math.ceil(length / BLOCK) * BLOCK;
    return [
      Buffer.from(header.padEnd(padded(header.length)), 'latin1'),
      Buffer.alloc(padded(size)),
    ];
  });
  return Buffer.concat(parts);
}

/** Returns the keywords of an image of 4 by 4 pixels that is `width` degrees wide. */
export function skyAt(ra, dec, width = 0.2) {
  const axes = { CTYPE1: 'RA---TAN', CTYPE2: 'DEC--TAN', CRPIX1: 2.5, CRPIX2: 2.5 };
  return { ...axes, CRVAL1: ra, CRVAL2: dec, CDELT1: -width / 4, CDELT2: width / 4 };
}

/** Writes files, given by their paths as bytes, text or the keywords of one HDU. */
export function writeFiles(folder, files) {
  for (const [path, content] of Object.entries(files)) {
    const isWritten = typeof content === 'string' || Buffer.isBuffer(content);
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), isWritten ? content : fitsBytes(content));
  }
  return folder;
}
