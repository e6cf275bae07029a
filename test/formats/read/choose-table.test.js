// Tests choosing one table of a file that holds several, by name or number.
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { fixture, RA_FIELD, refusal, tabledata, useReader } from './support.js';

const { load, read } = useReader();

describe('FITS', () => {
  test('reads the first table, and lists the others by the numbers of their HDUs', async () => {
    const { columns, notes } = await load(await fixture('several.fits'));
    expect(columns).toEqual({ id: [1] });
    expect(notes).toEqual([
      'The file has 3 tables; table 1 "STARS" (1 row) was read. ' +
        'Not read: table 3 "CCD" (2 rows), table 4 "CCD" (1 row). ' +
        'To choose a table, pass --from-table NAME or --from-table NUMBER.',
    ]);
  });

  test.each([
    ['stars', [1]],
    ['3', [2, 3]],
    ['4', [4]],
  ])('reads table %s, also when gzipped', async (fromTable, id) => {
    const bytes = gzipSync(await fixture('several.fits'));
    expect((await load(bytes, { fromTable })).columns).toEqual({ id });
  });

  test.each([
    ['CCD', /Several tables are called "CCD": table 3 .* table 4 .* by its number/],
    ['2', /no table "2"\. It has 3 tables: table 1 "STARS"/],
    ['', /no table ""/],
  ])('refuses table %j', async (fromTable, message) => {
    await expect(read(await fixture('several.fits'), { fromTable })).rejects.toMatchObject(
      refusal('bad-file', message),
    );
  });

  test('blames the damage if the wanted table is cut off', async () => {
    const bytes = (await fixture('several.fits')).subarray(0, -2880);
    expect((await load(bytes, { fromTable: '3' })).notes[1]).toMatch(/cut short/);
    await expect(read(bytes, { fromTable: '4' })).rejects.toThrow(/cut short/);
  });

  test("reads FITS_LDAC's objects, unless the header table is asked for", async () => {
    const bytes = await fixture('second-table.fits');
    const { copied, notes } = await read(bytes);
    expect(copied[0].rows).toBe(2);
    expect(notes[0]).toMatch(/"LDAC_OBJECTS" \(2 rows\) was read\. Not read: .*"LDAC_IMHEAD"/);
    expect((await read(bytes, { fromTable: 'LDAC_IMHEAD' })).copied[0].rows).toBe(1);
  });

  test('gives each table of fits-plus its own metadata', async () => {
    const table = await load(await fixture('several-stilts.fits'), { fromTable: '2' });
    expect(table.field('ra')).toEqual(RA_FIELD);
  });
});

describe('VOTable', () => {
  const table = (attributes, data) =>
    `<TABLE ${attributes}><FIELD name="id" datatype="int"/>${data && `<DATA>${data}</DATA>`}</TABLE>`;
  const binary = (base64) => `<BINARY><STREAM encoding="base64">${base64}</STREAM></BINARY>`;
  const document = (first = tabledata([[1]])) => `<VOTABLE>
    <RESOURCE>${table('name="J/A+A/1/stars" ID="a"', first)}${table('name="1"', binary('AAAAAg=='))}
    ${table('name="empty"', '')}<TABLE name="bare"/></RESOURCE>
    <RESOURCE type="meta"><TABLE ref="a"><DATA>${tabledata([[5]])}</DATA></TABLE></RESOURCE>
    </VOTABLE>`;

  test.each([
    [undefined, [1]],
    ['j/a+a/1/stars', [1]],
    ['a', [1]],
    ['1', [2]],
    ['2', [2]],
    ['empty', []],
    ['5', [5]],
  ])('reads table %s', async (fromTable, id) => {
    const { columns, notes } = await load(document(), { fromTable });
    expect(columns).toEqual({ id });
    expect(notes).toEqual([expect.stringMatching(/^The file has 5 tables.*table 4 "bare"/)]);
  });

  test.each([
    ['bare', /Table 4 has no columns/],
    ['6', /no table "6"\. It has 5 tables/],
  ])('refuses table %s', async (fromTable, message) => {
    await expect(read(document(), { fromTable })).rejects.toMatchObject(
      refusal('bad-file', message),
    );
  });

  test('skips a stream that is larger than a row may be', async () => {
    const text = document(binary('AAAA'.repeat(2 ** 22 + 4)));
    expect((await load(text, { fromTable: '2' })).columns).toEqual({ id: [2] });
  });
});

test('a format with one table has only table 1', async () => {
  const bytes = await fixture('masks.ecsv');
  expect((await read(bytes, { fromTable: '1' })).notes).toEqual([]);
  await expect(read(bytes, { fromTable: '2' })).rejects.toThrow(/no table "2"/);
});
