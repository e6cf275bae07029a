// Tests what all readers share: format detection, gzip, limits and astropy's masks.
import { mkdir, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, test } from 'vitest';
import { openTable } from '../../src/formats/open-table.js';
import { recognise } from '../../src/formats/read/recognise.js';
import { parseArraysize } from '../../src/model/arraysize.js';
import {
  duckdbParquet,
  fixture,
  refusal,
  tabledata,
  TYPES,
  useReader,
  votable,
} from './read/support.js';

const reader = useReader();
const { load, read } = reader;

test.each([
  [undefined, { fixed: [], variable: false }],
  ['2x3', { fixed: [2, 3], variable: false }],
  ['*', { fixed: [], variable: true }],
  ['64x64x10*', { fixed: [64, 64], variable: true, limit: 10 }],
  ['*x2', undefined],
  ['', undefined],
])('the arraysize %s', (text, arraysize) => {
  expect(parseArraysize(text)).toEqual(arraysize);
});

test.each([
  ['\ufeff\n <VOTABLE>', 'votable'],
  ['<!-- <table> --><v:VOTABLE>', 'votable'],
  ['# %ECSV 1.0', 'ecsv'],
  [' {\n"metadata": []}', 'json'],
  ['[Fe/H],b', 'delimited'],
  ['<z>,b', 'delimited'],
  ['PAR1,PAR2', 'delimited'],
  ['PAR1\n1', 'delimited'],
])('%j starts a file in %s', (text, format) => {
  for (const encoding of ['utf8', 'utf16le']) {
    expect(recognise(Buffer.from(text, encoding), { name: 'input' })).toBe(format);
  }
});

test.each([
  ['', /empty/],
  ['\xef\xbb\xbf \n', /empty/],
  ['PK\x03\x04', /zip archive or a workbook/],
  ['BZh91AY&SY', /bzip2/],
  ['\x89PNG\r\n', /an image/],
  ['<!DOCTYPE html><html>', /HTML page/],
  ['\x01\x02\x03\x00\x00\x05', /binary data/],
])('%j is no table', async (text, message) => {
  await expect(read(Buffer.from(text, 'latin1'))).rejects.toMatchObject(
    refusal('bad-file', message),
  );
});

test('a missing file and a folder are named', async () => {
  const opening = (path) => expect(openTable({ path, name: 'x' })).rejects;
  await opening(join(reader.folder, 'missing')).toMatchObject(
    refusal('bad-file', /^x: There is no such/),
  );
  await opening(reader.folder).toMatchObject(refusal('bad-file', /a folder/));
});

describe('gzip', () => {
  let spoolDirectory;
  beforeAll(() => mkdir((spoolDirectory = join(reader.folder, 'spool'))));

  test('is unpacked, and the copy removed', async () => {
    const table = await load(gzipSync(await fixture('types.vot')), { spoolDirectory });
    expect(table.columns).toEqual(TYPES);
    expect(await readdir(spoolDirectory)).toEqual([]);
  });

  test('does not hide an overflow', async () => {
    const after = `${' '.repeat(100_000)}<INFO name="QUERY_STATUS" value="OVERFLOW"/>`;
    const text = votable('<FIELD name="a" datatype="int"/>', tabledata([[1]]), { after });
    expect((await read(gzipSync(text))).overflowed).toBe(true);
  });

  test.each([
    [gzipSync(Buffer.alloc(5e6, 'a')), 'too-large', /limit of 100,000 bytes/],
    [gzipSync('a,b\n1,2\n').subarray(0, -4), 'bad-file', /cut short/],
    [gzipSync('a,b\n1,2\n').fill(0xff, 10, 14), 'bad-file', /damaged/],
    [gzipSync(gzipSync('a')), 'bad-file', /twice/],
    [gzipSync('<VOTABLE>'), 'bad-file', /cut short/],
  ])('leaves nothing behind when it fails %#', async (bytes, code, message) => {
    await expect(read(bytes, { spoolDirectory, maxBytes: 100_000 })).rejects.toMatchObject(
      refusal(code, message),
    );
    expect(await readdir(spoolDirectory)).toEqual([]);
  });
});

describe.each([
  ['TABLEDATA', () => fixture('types.vot')],
  ['BINARY2', () => fixture('types-stilts-binary2.vot')],
  ['FITS', () => fixture('bintable.fits')],
  ['Parquet', () => duckdbParquet(reader.folder, 'SELECT n, n AS m FROM range(2) t(n)')],
])('%s', (_, sample) => {
  test('may reach each limit, but not pass it', async () => {
    const bytes = await sample();
    const limits = {
      maxRows: 2,
      maxColumns: (await read(bytes)).fields.length,
      maxBytes: bytes.length,
    };
    expect((await read(bytes, limits)).copied[0].rows).toBe(2);
    for (const [name, limit] of Object.entries(limits)) {
      const unit = new RegExp(name.slice(3), 'i');
      await expect(read(bytes, { [name]: limit - 1 })).rejects.toMatchObject(
        refusal('too-large', unit),
      );
    }
  });

  test('stops when aborted', async () => {
    const reason = new Error('enough');
    await expect(read(await sample(), { signal: AbortSignal.abort(reason) })).rejects.toBe(reason);
  });
});

test.each(['masked.fits', 'masks.fits', 'masks.ecsv'])(
  'what astropy masked in %s is NULL',
  async (name) => {
    expect((await load(await fixture(name))).columns).toEqual({
      u2: [1, null],
      u4: ['1', null],
      u8: ['1', null],
      filled: [1, null],
      text: ['a', null],
    });
  },
);

test("a mask in Parquet is applied only under astropy's header", async () => {
  const select = `FROM (VALUES ('é', false), ('b', true)) t(x, "x.mask")`;
  const header = `KV_METADATA {table_meta_yaml: 'meta: {__serialized_columns__: {x: {}}}'}`;
  const masked = await load(await duckdbParquet(reader.folder, select, header));
  expect(masked.columns).toEqual({ x: ['é', null] });
  expect(masked.field('x').datatype).toBe('unicodeChar');
  const plain = await load(await duckdbParquet(reader.folder, select));
  expect(plain.columns).toEqual({ x: ['é', 'b'], 'x.mask': [false, true] });
});

test.each([['LaTeX', '\\begin{table}\n\\begin{tabular}{cc}\nname & n \\\\\n']])(
  'a %s table does not pass for a column of lines',
  async (what, text) => {
    await expect(read(text)).rejects.toMatchObject(
      refusal('bad-file', `${what} table, which is not`),
    );
  },
);
