// Tests the xlsx reader on workbooks that XlsxWriter and openpyxl wrote, and on faulty ones.
import { mkdir, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { afterEach, beforeAll, describe, expect, test } from 'vitest';
import { fixture, refusal, useReader } from '../read/support.js';
import { cell, row, shared, workbookParts, zip } from './support.js';

const reader = useReader();
let spoolDirectory;
beforeAll(() => mkdir((spoolDirectory = join(reader.folder, 'spool'))));
afterEach(async () => expect(await readdir(spoolDirectory)).toEqual([]));

const load = (bytes, options) => reader.load(bytes, { spoolDirectory, ...options });
const workbook = (...given) => zip(workbookParts(...given));
const column = (...cells) => workbook([shared(0), ...cells].map((one) => row(one)).join(''));

test.each(['xlsxwriter', 'xlsxwriter-1904-inline', 'openpyxl'])(
  '%s.xlsx has the values that were written',
  async (name) => {
    const table = await load(await fixture(`${name}.xlsx`));
    expect(table.columns).toEqual({
      name: ['α "Cen", A\nB', '#2 _x0041_', ' x '],
      n: ['1', '2147483648', null],
      mag: [0.1, -1.234, 1e-30],
      ok: [true, false, null],
      day: ['2024-02-29 00:00:00', '1904-01-02 00:00:00', null],
      seen: ['1999-12-31 23:59:59.25', '2024-03-04 10:20:00', null],
      clock: ['05:35:17.3', '41:16:00', null],
      code: ['007', '010', null],
    });
  },
);

describe('sheets', () => {
  test('the first visible one with a table is read, and the others are listed', async () => {
    const { notes } = await load(await fixture('xlsxwriter.xlsx'));
    expect(notes[0]).toMatch(
      /table 3 "Stars & more" was read\. Not read: table 1 "Empty", table 2/,
    );
  });

  test.each(['2024', '4'])('sheet %s has rich text and formulas', async (fromTable) => {
    const { columns, notes } = await load(await fixture('xlsxwriter.xlsx'), { fromTable });
    expect(columns).toEqual({ label: ['Hα', 'ab'], twice: [42, null] });
    expect(notes[1]).toMatch(/^1 cell with an error .* at B3/);
  });

  test('a hidden one is read on request, and an empty one is refused', async () => {
    const bytes = await fixture('xlsxwriter.xlsx');
    expect((await load(bytes, { fromTable: 'lists' })).columns).toEqual({ band: ['V'] });
    await expect(load(bytes, { fromTable: '1' })).rejects.toThrow(/sheet "Empty": .* is empty/);
  });

  test.each([
    ['Exported from the archive', { a: [1] }],
    ['Object name', { 'Object name': ['M 31'] }],
  ])('a first sheet of text that starts with %j', async (text, columns) => {
    const parts = workbookParts(row(shared(0)) + row(cell(1)), ['a', text, 'M 31']);
    const add = (part, before, xml) => (parts[part] = parts[part].replace(before, xml + before));
    add('xl/workbook.xml', '<sheet ', '<sheet name="first" r:id="f"/>');
    add('xl/_rels/workbook.xml.rels', '</', '<Relationship Id="f" Type="worksheet" Target="f"/>');
    parts['xl/f'] =
      `<worksheet><sheetData>${row(shared(1)) + row(shared(2))}</sheetData></worksheet>`;
    expect((await load(zip(parts))).columns).toEqual(columns);
  });

  test('a formula that was never computed is reported', async () => {
    const { columns, notes } = await load(await fixture('openpyxl.xlsx'), { fromTable: 'sums' });
    expect(columns).toEqual({ a: [1], twice: [null] });
    expect(notes[1]).toMatch(/^1 formula with no saved result .* at B2/);
  });
});

// ECMA-376 part 1, section 18.17.4.1, gives the first three.
test.each([
  [1, 1, '1900-01-01 00:00:00'],
  [3687, 1, '1910-02-03 00:00:00'],
  [2958465, 1, '9999-12-31 00:00:00'],
  [59, 1, '1900-02-28 00:00:00'],
  [60, 1, '1900-02-29'],
  [61, 1, '1900-03-01 00:00:00'],
  [45000.999999999, 1, '2023-03-16 00:00:00'],
  [3e6, 1, 3e6],
  [0.5, 2, '12:00:00'],
  [1.75, 2, '42:00:00'],
  [45000.5, 2, '2023-03-15 12:00:00'],
])('the serial number %d in style %d is %s', async (serial, style, value) => {
  expect((await load(column(cell(serial, `s="${style}"`)))).columns.a).toEqual([value]);
});

test.each([
  [cell('5853498713190525696'), '5853498713190525696'],
  [cell('5.8534987131905198E+18'), 5.8534987131905198e18],
  [cell('0.10000000000000001'), 0.1],
  [cell('2024-03-04T10:20:30Z', 't="d"'), '2024-03-04 10:20:30'],
  ['<c t="inlineStr"><is><t>星</t><rPh><t>ほし</t></rPh></is></c>', '星'],
  [cell('a_x000D_b', 't="str"'), 'a\rb'],
])('the cell %s', async (xml, value) => {
  expect((await load(column(xml))).columns.a).toEqual([value]);
});

test('a row that is wider than thousands before it keeps its cells', async () => {
  const rows = row(shared(0)) + row(cell(1)).repeat(9000) + row(cell(2), cell(3));
  const { columns } = await load(workbook(rows), { header: true });
  expect([columns.a.length, columns.a.at(-1), columns.col2.at(-1)]).toEqual([9001, 2, 3]);
});

test('a second table in the sheet is not merged into the first, and can be reached', async () => {
  const numbers = (n) => row(cell(n), cell(n + 0.5)) + row(cell(n + 1), cell(n + 1.5));
  const rows = [
    row(shared(0), shared(1)),
    numbers(1),
    row(),
    row(shared(2), shared(3)),
    numbers(5),
  ];
  const bytes = workbook(rows.join(''), ['a', 'b', 'ra', 'dec']);
  const { columns, notes } = await load(bytes);
  expect(columns).toEqual({ a: [1, 2], b: [1.5, 2.5] });
  expect(notes.join()).toMatch(/has 2 tables.*--skip/);
  expect((await load(bytes, { skip: 4 })).columns).toEqual({ ra: [5, 6], dec: [5.5, 6.5] });
});

test('the options of delimited text apply, and a decimal comma spares real numbers', async () => {
  const rows = row(shared(0), shared(1)) + row(cell(1.234), shared(2)) + row(cell(-99), shared(2));
  const options = { decimal: ',', nulls: ['-99'] };
  const { columns } = await load(workbook(rows, ['a', 'b', '1,5']), options);
  expect(columns).toEqual({ a: [1.234, null], b: [1.5, 1.5] });
});

describe('limits', () => {
  const small = workbook(row(shared(0), shared(1)) + row(cell(1), cell(2)).repeat(2000));
  const bomb = workbookParts(row(shared(0)) + ' '.repeat(2 ** 24));
  const repeats = workbook(row(shared(0)).repeat(100), ['x'.repeat(10_000)]);

  test.each([
    ['rows', small, { maxRows: 1999 }, /1,999 rows/],
    ['rows, early', small, { maxRows: 10 }, /^input has more than the limit of 10 rows/],
    ['columns', small, { maxColumns: 1 }, /1 columns/],
    ['a far column', workbook(row(cell(1, 'r="XFD1"'))), {}, /columns/],
    ['unpacked bytes', small, { maxBytes: 50_000 }, /50,000 bytes/],
    ['a repeated string', repeats, { maxBytes: 50_000 }, /50,000 bytes/],
    ['a zip bomb', zip(bomb), {}, /200 bytes for each compressed byte/],
  ])('%s', async (_, bytes, limits, message) => {
    await expect(load(bytes, limits)).rejects.toMatchObject(refusal('too-large', message));
  });

  test('a zip bomb cannot hide behind a false size', async () => {
    await expect(load(zip(bomb, (size) => Math.min(size, 1000)))).rejects.toMatchObject(
      refusal('bad-file', /damaged/),
    );
  });

  test('reading stops when aborted', async () => {
    const reason = new Error('enough');
    await expect(load(small, { signal: AbortSignal.abort(reason) })).rejects.toBe(reason);
  });
});

function withWrongChecksum(bytes) {
  bytes[bytes.lastIndexOf('xl/sheet.xml') - 30] ^= 1;
  return bytes;
}

test.each([
  ['another zip', zip({ 'a.csv': 'a\n1\n' }), /a zip archive or a workbook other than xlsx/],
  ['a file cut short', column(cell(1)).subarray(0, -30), /cut short/],
  ['a wrong checksum', withWrongChecksum(column(cell(1))), /checksum/],
  ['a missing string', column(shared(2)), /cell A2: .* no shared string "2"/],
  ['a bad number', column(cell('x')), /cell A2: "x" is not a number/],
  ['a repeated row', workbook('<row r="2"/><row r="2"/>'), /wrong number/],
  [
    'entities',
    zip({ ...workbookParts(''), 'xl/sheet.xml': '<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>' }),
    /entities/,
  ],
])('%s is refused', async (_, bytes, message) => {
  await expect(load(bytes)).rejects.toMatchObject(refusal('bad-file', message));
});
