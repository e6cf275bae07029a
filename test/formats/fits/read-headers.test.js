// Tests the reading of all headers of a plain or gzipped FITS file.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, expect, test } from 'vitest';
import { readHeaders } from '../../../src/formats/fits/read-headers.js';
import { fitsBytes } from '../../support/fits-files.js';

const folder = mkdtempSync(join(tmpdir(), 'tapwell-headers-'));
afterAll(() => rmSync(folder, { recursive: true }));

async function read(bytes) {
  const path = join(folder, 'file');
  writeFileSync(path, bytes);
  const hdus = await readHeaders({ path, name: 'x.fits', size: bytes.length });
  return hdus.map(({ header }) => header);
}

const MANY = Object.fromEntries(Array.from({ length: 900 }, (_, at) => [`KEY${at}`, at]));
const THREE = fitsBytes(
  { shape: [], EXTNAME: 'A' },
  { shape: [700, 500], ...MANY, EXTNAME: 'B' },
  { EXTNAME: 'C' },
);

test.each([
  ['plain', THREE],
  ['gzipped', gzipSync(THREE)],
  [
    'gzipped in parts',
    Buffer.concat([THREE.subarray(0, 5000), THREE.subarray(5000)].map((part) => gzipSync(part))),
  ],
  ['unpadded', THREE.subarray(0, -2000)],
  ['gzipped and unpadded', gzipSync(THREE.subarray(0, -2000))],
  ['followed by other bytes', Buffer.concat([THREE, Buffer.from('junk')])],
])('every header is read of a file that is %s', async (_, bytes) => {
  expect((await read(bytes)).map((header) => header.text('EXTNAME'))).toEqual(['A', 'B', 'C']);
});

test('the pixels of a gzipped image are not unpacked', async () => {
  const packed = gzipSync(fitsBytes({ shape: [2000, 2000], OBJECT: 'M31' }), { level: 0 });
  // Unpacking all of it would end in a wrong checksum.
  packed[3_000_000] ^= 1;
  expect((await read(packed))[0].text('OBJECT')).toBe('M31');
});

test.each([
  [Buffer.alloc(0), /empty/],
  [Buffer.from('<html>Not found</html>'), /not a FITS file/],
  [gzipSync('words'), /not a FITS file/],
  [gzipSync(''), /not a FITS file/],
  [THREE.subarray(0, 200_000), /cut short: it has 200000 of/],
  [THREE.subarray(0, 4000), /cut short within a header/],
  [gzipSync(THREE.subarray(0, 200_000)), /cut short: it has 200000 of/],
  [gzipSync(THREE).subarray(0, 3000), /gzip data are damaged or cut short/],
])('a faulty file is refused with its cause, case %#', async (bytes, message) => {
  await expect(read(bytes)).rejects.toMatchObject({
    code: 'bad-file',
    message: expect.stringMatching(message),
  });
});
