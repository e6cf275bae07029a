// Writes a small FITS image for tests, without Tapwell's own writer.

/** Returns an image of 3 by 2 pixels. Each value is given as it is written in its card. */
export function fitsOf(keywords) {
  const all = { SIMPLE: 'T', BITPIX: '8', NAXIS: '2', NAXIS1: '3', NAXIS2: '2', ...keywords };
  const cards = Object.entries(all).map(([name, value]) => `${name.padEnd(8)}= ${value}`);
  const header = [...cards, 'END'].map((card) => card.padEnd(80)).join('');
  return Buffer.concat([Buffer.from(header.padEnd(2880)), Buffer.alloc(2880)]);
}
