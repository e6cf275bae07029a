// Reads images that astropy wrote, and compares their pixels with what astropy reads.
import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { imageLayoutOf } from '../../../src/formats/fits/image-layout.js';
import { readRuns } from '../../../src/formats/fits/image-rows.js';
import { readHdus } from '../../../src/formats/fits/read-header.js';

const bytes = gunzipSync(readFileSync('test/formats/fixtures/images.fits.gz'));
const handle = {
  read: (into, at, length, from) => ({ bytesRead: bytes.copy(into, at, from, from + length) }),
};
const hdus = new Map();
for await (const hdu of readHdus({ file: {}, handle, size: bytes.length, options: {} })) {
  hdus.set(hdu.header.text('EXTNAME'), hdu);
}
const dataOf = ({ start, length }) => bytes.subarray(start, start + length);
const [WIDTH, HEIGHT] = [37, 21];

async function planeOf({ header }, data, z, isWanted = () => true) {
  const read = async (position, length) => data.subarray(position, position + length);
  const pixels = Array(WIDTH * HEIGHT);
  for await (const run of readRuns({ ...imageLayoutOf(header), header, read }, z, isWanted)) {
    for (let at = 0; at < run.length; at++) pixels[run.y * WIDTH + run.x + at] = run.valueAt(at);
  }
  return pixels;
}

const names = [...hdus.keys()].filter((name) => hdus.has(`EXPECTED ${name}`));

test('the fixture has every kind of image', () => expect(names).toHaveLength(25));

test.each(names)('%s has the pixels that astropy reads', async (name) => {
  const [hdu, expected] = [hdus.get(name), dataOf(hdus.get(`EXPECTED ${name}`))];
  // The dither is not subtracted, and astropy rounds quantised values to single precision.
  const tolerance = name.startsWith('DITHERED') ? 0.1 : name.startsWith('QUANTISED') ? 1e-4 : 0;
  for (let z = 0; z < expected.length / (8 * WIDTH * HEIGHT); z++) {
    const wrong = Array.from(await planeOf(hdu, dataOf(hdu), z)).filter((value, at) => {
      const wanted = expected.readDoubleBE(8 * (z * WIDTH * HEIGHT + at));
      // astropy 5 cannot read the NaN that it has quantised.
      if (tolerance > 0 && at === 2 * WIDTH + 3) return !Number.isNaN(value);
      return !Object.is(value, wanted) && !(Math.abs(value - wanted) <= tolerance);
    });
    expect(wrong).toEqual([]);
  }
});

test('only the wanted rows are read', async () => {
  for (const hdu of [hdus.get('I2'), hdus.get('RICE SQUARES')]) {
    const whole = await planeOf(hdu, dataOf(hdu), 0);
    const some = await planeOf(hdu, dataOf(hdu), 0, (y) => y === 17);
    expect(some.flat()).toEqual(whole.slice(17 * WIDTH, 18 * WIDTH));
  }
});

test('a spectrum, an empty HDU and another compression have no layout', () => {
  for (const name of ['SPECTRUM', undefined, 'HCOMPRESS']) {
    expect(imageLayoutOf(hdus.get(name).header)).toBeUndefined();
  }
});

test('data that are cut short or damaged give pixels or a plain error', async () => {
  for (const name of ['I2', 'RICE I2', 'GZIP 2', 'QUANTISED']) {
    const hdu = hdus.get(name);
    const cut = planeOf(hdu, dataOf(hdu).subarray(0, hdu.length - 20), 0);
    await expect(cut).rejects.toMatchObject({ code: 'bad-file' });
    for (let at = 0; at < hdu.length; at += 37) {
      const damaged = Buffer.from(dataOf(hdu)).fill(
        at % 2 ? 0 : 255,
        at,
        Math.min(at + 9, hdu.length),
      );
      await planeOf(hdu, damaged, 0).catch((error) => expect(error.code).toBe('bad-file'));
    }
  }
});
