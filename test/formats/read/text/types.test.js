// Tests how the types of a text table's columns are inferred from their values.
import { describe, expect, test } from 'vitest';
import { failure, read, useFolder } from './support.js';

useFolder();

/** One column of a semicolon file, beside one that leaves a cell empty. */
async function column(values, options) {
  const lines = values.map((value, row) => `${value};${row === 0 ? '' : 'x'}`);
  const { types, rows, notes } = await read(['v;other', ...lines].join('\n'), options);
  return { type: types[0], values: rows.map(([value]) => value), notes };
}

describe('values that are kept as they are written', () => {
  test.each([
    ['int', ['0', '-2147483648', '2147483647']],
    ['long', ['1', '2147483648']],
    ['long', ['9007199254740993', '-9223372036854775808', '9223372036854775807']],
    ['char', ['1', '9223372036854775808']],
    ['char', ['100', '007']],
    ['char', ['+05', '-00']],
    ['double', ['1', '2.5', '.5', '1e-3', '-0']],
    ['double', ['010.6847', '+05.30']],
    ['double', ['1.234', '12.345']],
    ['double', ['9007199254740992', '0.5']],
    ['char', ['9007199254740993', '0.5']],
    ['char', ['12345678901234567890.5', '0.5']],
    ['double', ['38280000000000000000000000.0', '0.5']],
    ['char', ['1', '1e999']],
    ['char', ['1', '1e-999']],
    ['char', ['2D3', '1']],
    ['char', ['(0.27)', '1.5']],
    ['char', ['192.168.100.200', '100.100.100.100']],
    ['char', ['F', 'F']],
    ['char', ['yes', 'no']],
    ['char', ['true', '1']],
    ['char', ['NA', 'none', 'K', '-']],
    ['unicodeChar', ['α Cen', 'Sirius']],
    ['timestamp', ['2024-02-29', '2020-04-01T10:00:00.123456Z']],
    ['char', ['2024-01-01', '2023-02-29']],
    ['char', ['2024-01-01T00:00:00.123456789']],
    ['char', ['2016-12-31T23:59:60']],
    ['char', ['2024.1.2', '1.2.10']],
    ['char', ['25/12/2024', '12/25/2024']],
    ['char', ['12:30:00', '10-11-12']],
  ])('%s: %j', async (type, values) => {
    expect(await column(values)).toMatchObject({ type, values });
  });
});

describe('values in another spelling', () => {
  test.each([
    ['double', ['−1.5', '1.5D+03', '－０．２５'], ['-1.5', '1.5e+03', '-0.25']],
    ['double', ['1,5', '1.234,5', '2\u00a0000', '3 000,25'], ['1.5', '1234.5', '2000', '3000.25']],
    ['double', ['1,234.5', '2,000', "3'000.5"], ['1234.5', '2000', '3000.5']],
    ['int', ['1,234,567', '1,234'], ['1234567', '1234']],
    ['long', ['9007199254740993.0', '2.0'], ['9007199254740993', '2']],
    ['double', ['1.5', 'NaN', 'inf', '-Infinity'], ['1.5', null, 'Infinity', '-Infinity']],
    ['int', ['1', 'nan', 'N/A', '--', 'NULL', '#DIV/0!'], ['1', null, null, null, null, null]],
    ['boolean', ['TRUE', 'false', 'n/a'], ['t', 'f', null]],
    ['boolean', ['T', 'F'], ['t', 'f']],
    ['timestamp', ['2024-01-01T00:30:00+01:00', 'NaT'], ['2023-12-31 23:30:00', null]],
    [
      'timestamp',
      ['03/04/2024', '25/12/2023 13:05'],
      ['2024-04-03 00:00:00', '2023-12-25 13:05:00'],
    ],
    [
      'timestamp',
      ['3/4/24 12:10 AM', '12/25/99 1:05:06 PM'],
      ['2024-03-04 00:10:00', '1999-12-25 13:05:06'],
    ],
    ['timestamp', ['03.04.2024'], ['2024-04-03 00:00:00']],
    [
      'timestamp',
      ['4 Mar 2024', 'March 5, 2024', '2024-Mar-06 01:02'],
      ['2024-03-04 00:00:00', '2024-03-05 00:00:00', '2024-03-06 01:02:00'],
    ],
  ])('%s: %j', async (type, written, values) => {
    expect(await column(written)).toMatchObject({ type, values });
  });
});

test('a late odd value widens its column, and the note cites it', async () => {
  const { type, values, notes } = await column([...Array(100_000).fill('1.50'), '>20']);
  expect([type, values[0], values.at(-1)]).toEqual(['char', '1.50', '>20']);
  expect(notes).toContain('"v" is text because of ">20" on line 100002');
});

test('an upload keeps NaN', async () => {
  expect(await column(['1', 'NaN'], { nanAsNull: false })).toMatchObject({
    type: 'double',
    values: ['1', 'NaN'],
  });
});

test('one column settles the spelling of another', async () => {
  const { rows } = await read('a;b;c;d\n1,5;1,234;25/12/2024;03/04/2024\n');
  expect(rows).toEqual([['1.5', '1.234', '2024-12-25 00:00:00', '2024-04-03 00:00:00']]);
  expect((await read('mag,ids\n1.5,"1,2"\n')).rows).toEqual([['1.5', '1,2']]);
});

test.each([
  ['03/04/2024', '--date-order', { dateOrder: 'mdy' }, '2024-03-04 00:00:00'],
  ['1,234', '--decimal', { decimal: ',' }, '1.234'],
  ['1,234', '--decimal', { decimal: '.' }, '1234'],
])('%s stops the reader until %s is given', async (value, flag, options, expected) => {
  const error = await failure(column([value]));
  expect(error).toMatch(/^ambiguous-file: t.csv, line 2, column "v"/);
  expect(error).toContain(value);
  expect(error).toContain(flag);
  expect((await column([value], options)).values).toEqual([expected]);
});

test('a word for "missing" is NULL in text only where no cell is empty', async () => {
  const csv = 'name,mag\nVega,NA\nNA,1\n"NA",2\n';
  expect((await read(csv)).rows.map(([name]) => name)).toEqual(['Vega', null, 'NA']);
  expect((await read(`${csv}x,\n`)).rows[1][0]).toBe('NA');
  expect((await read(csv, { verbatim: true })).rows[1][0]).toBe('NA');
});

test('given nulls hold in every column, and take no part in inference', async () => {
  const { types, rows } = await read('a,b\n-99.9,x\n1,-99.9\n', { nulls: ['-99.9'] });
  expect([types, rows]).toEqual([
    ['int', 'char'],
    [
      [null, 'x'],
      ['1', null],
    ],
  ]);
});

test('a given type is kept, and a value that does not fit it is located', async () => {
  const types = new Map([['V', { datatype: 'short' }]]);
  expect(await column(['007', '1.0'], { types })).toMatchObject({
    type: 'short',
    values: ['7', '1'],
  });
  expect(await failure(column(['1', '40000'], { types }))).toBe(
    'bad-file: t.csv, line 3, column "v": "40000" is not an integer of type short.',
  );
});
