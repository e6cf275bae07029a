// Tests the FITS reader on files that astropy and STILTS wrote.
import { expect, test } from 'vitest';
import { fixture, RA_FIELD, refusal, TYPES, useReader } from '../read/support.js';

const { load, read } = useReader();

/** Returns the fixture with a new value in the last card of each keyword. */
async function edited(name, values) {
  const bytes = await fixture(name);
  for (const [keyword, value] of Object.entries(values)) {
    const start = `${keyword.padEnd(8)}= `;
    bytes.write(`${start}${value}`.padEnd(80), bytes.lastIndexOf(start));
  }
  return bytes;
}

test('a binary table of every form, behind images, gives what astropy wrote', async () => {
  const table = await load(await fixture('bintable.fits'));
  const bits = (text) => [...text].map((bit) => bit === '1');
  expect(table.columns).toEqual({
    flag: [true, false],
    bits: [bits('10100000011'), bits('00000000001')],
    byte: [0, 255],
    int8: [-128, 127],
    short: [-32768, null],
    uint16: [0, 65535],
    uint32: ['0', '4294967295'],
    uint64: ['1', '9223372036854775807'],
    huge: ['1', '18446744073709551615'],
    long: ['-9223372036854775808', '9007199254740993'],
    scaled: [105, 99],
    float: [0.1, null],
    double: [5e-324, -Infinity],
    complex: [
      [1, 2],
      [-0, -0.5],
    ],
    complexes: [
      [
        [0, 1],
        [2, 0],
      ],
      [
        [3, 0],
        [0, 4],
      ],
    ],
    text: [' a\\b', null],
    texts: [
      ['abc', 'd'],
      ['"', ''],
    ],
    matrix: [
      [
        [1, 2],
        [3, 4],
        [5, null],
      ],
      [
        [7, 8],
        [9, 10],
        [11, 12],
      ],
    ],
    p: [[1, 2, 3], []],
    q: [[0.5], [1.5, 2.5]],
    words: ['one', 'three'],
  });
  const types = ['int8', 'uint16', 'uint64', 'huge', 'scaled'].map(
    (name) => table.field(name).datatype,
  );
  expect(types).toEqual(['short', 'int', 'long', 'char', 'double']);
  expect(table.field('matrix')).toMatchObject({ arraysize: '2x3', nullValue: '6' });
  expect(table.field('float')).toEqual({
    name: 'float',
    datatype: 'float',
    unit: 'mag',
    ucd: 'phot.mag',
    description: `It's long: ${'bright '.repeat(20)}stars`,
  });
  expect(table.notes).toEqual([expect.stringContaining('"huge" has integers too large')]);
});

test('an ASCII table', async () => {
  const table = await load(await fixture('ascii.fits'));
  expect(table.columns).toEqual({
    name: ['M 31', null],
    n: [7, null],
    x: [10.685, -0.5],
    y: [1.5e100, 2],
  });
  expect(table.field('x').unit).toBe('deg');
});

test("STILTS's fits-plus keeps the VOTable's metadata", async () => {
  const table = await load(await fixture('types-stilts.fits'));
  const { long, ra, time, point, matrix } = TYPES;
  expect(table.columns).toMatchObject({ long, ra, time, point, matrix });
  expect(table.field('ra')).toEqual(RA_FIELD);
  expect(table.field('point').xtype).toBe('point');
  expect(table.description).toBe('Invented values of every type');
});

test("astropy's comments give descriptions and UCDs", async () => {
  const table = await load(await fixture('described.fits'));
  expect(table.columns.id).toEqual(['1', null]);
  expect(table.field('id')).toMatchObject({
    ucd: 'meta.id',
    description: `${'A description that is longer than one card, '.repeat(2)}and ends here`,
  });
});

test('a column without a name gains one', async () => {
  const { fields } = await read(await edited('ascii.fits', { TTYPE2: "''" }));
  expect(fields[1].name).toBe('col2');
});

test('text beyond ASCII makes its column unicodeChar', async () => {
  const bytes = await fixture('bintable.fits');
  bytes.write('Åre ', bytes.lastIndexOf('three'));
  const table = await load(bytes);
  expect([table.columns.words[1], table.field('words').datatype]).toEqual(['Åre', 'unicodeChar']);
});

test.each([
  [{ NAXIS2: 10 ** 14 }, /cut short/],
  [{ NAXIS1: 0, NAXIS2: 10 ** 14 }, /NAXIS1 cannot be "0"/],
  [{ TFORM1: "'2000000000L'" }, /but NAXIS1 is/],
  [{ TFORM1: "'Z'" }, /TFORM1 cannot be "Z"/],
  [{ TDIM18: "'(9,9)'" }, /TDIM18/],
  [{ PCOUNT: 4 }, /row 1, column "p": The array lies outside the heap/],
  [{ XTENSION: "'IMAGE'" }, /has no table/],
])('refuses %o', async (values, message) => {
  const bytes = await edited('bintable.fits', values);
  await expect(read(bytes)).rejects.toMatchObject(refusal('bad-file', message));
});

test('refuses a file that is cut short', async () => {
  const bytes = await fixture('bintable.fits');
  for (const length of [100, bytes.length - 3000, bytes.length - 2800]) {
    await expect(read(bytes.subarray(0, length))).rejects.toMatchObject(
      refusal('bad-file', /cut short/),
    );
  }
});

test('colfits is refused, rather than read as one row of arrays', async () => {
  const bytes = await fixture('types-stilts.fits');
  bytes.write('COLFITS =', bytes.indexOf('VOTMETA ='));
  await expect(read(bytes)).rejects.toMatchObject(refusal('bad-file', /colfits/));
});
