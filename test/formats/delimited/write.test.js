// Tests the writers of CSV and TSV.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { csvFormat } from '../../../src/formats/delimited/write.js';
import { column, failingAfter, useWriter } from '../write/support.js';

const writer = useWriter();

/** The lines that a column's values become, beside a constant column that is cut off again. */
async function cells(format, type, values) {
  const columns = [
    column(type, values),
    column(
      'int',
      values.map(() => 7),
    ),
  ];
  const text = await writer.text(format, columns);
  return text
    .slice(text.indexOf('\n') + 1)
    .split(/[,\t]7\r?\n/)
    .slice(0, -1);
}

describe('CSV', () => {
  test.each([
    ['boolean', ['t', 'f', null], ['true', 'false', '']],
    ['long', ['-9223372036854775808', null], ['-9223372036854775808', '']],
    ['float', ['0.1', '16777217', '1e-45'], ['0.1', '1.6777216e+07', '1e-45']],
    [
      'double',
      ['-0', 'NaN', '-inf', '0.30000000000000004'],
      ['-0', 'NaN', '-Infinity', '0.30000000000000004'],
    ],
    ['char *', ['', null, '\\N', 'a b', ' a', 'a '], ['""', '', '\\N', 'a b', '" a"', '"a "']],
    [
      'unicodeChar *',
      ['a,b', 'a"b', 'a\r\nb', 'é😀', '=1'],
      ['"a,b"', '"a""b"', '"a\r\nb"', 'é😀', '=1'],
    ],
    [
      'timestamp',
      ['2020-01-02', '2020-01-02 03:04:05.000001', '0001-12-31 BC', '0044-03-15 BC', '-infinity'],
      [
        '2020-01-02T00:00:00',
        '2020-01-02T03:04:05.000001',
        '0000-12-31T00:00:00',
        '-0043-03-15T00:00:00',
        '-infinity',
      ],
    ],
    ['int 2x*', ['{{1,2},{3,NULL}}', '[0:0][0:1]={{5,6}}', '{}'], ['1 2 3 null', '5 6', '""']],
    ['doubleComplex', ['{1.5,NULL}'], ['1.5 NaN']],
    ['char 4x*', ['{"a b","NULL",NULL,""}'], ['"[""a b"",""NULL"",null,""""]"']],
  ])('spells %s', async (type, values, expected) => {
    expect(await cells('csv', type, values)).toEqual(expected);
  });

  test('has a header, CRLF and no blank line for a lone NULL', async () => {
    const columns = [column('int', [1, null], { name: 'a,"b"' })];
    expect(await writer.text('csv', columns)).toBe('"a,""b"""\r\n1\r\n""\r\n');
    expect(await writer.text('text/csv;header=absent', columns)).toBe('1\r\n""\r\n');
  });

  test('is only the header when empty', async () => {
    expect(await writer.text('csv', [column('int', [])])).toBe('x\r\n');
  });

  test('keeps any text', async () => {
    const unit = fc.constantFrom(...'ab ,"\\\t\r\n\b\x01é😀N');
    const values = fc.sample(fc.string({ unit, maxLength: 8 }), { seed: 1, numRuns: 3000 });
    const unquote = (cell) => (cell[0] === '"' ? cell.slice(1, -1).replaceAll('""', '"') : cell);
    const written = await cells('csv', 'unicodeChar *', values);
    expect(written.map(unquote)).toEqual(values);
    expect(written.filter((cell) => !/^("([^"]|"")*"|[^",\r\n]+)$/.test(cell))).toEqual([]);
  });

  test('keeps a cell that is larger than any buffer', async () => {
    const value = 'é"'.repeat(300_000);
    expect(await cells('csv', 'unicodeChar *', [value])).toEqual([`"${'é""'.repeat(300_000)}"`]);
  });

  test('lets an error through', async () => {
    const written = writer.text('csv', [column('int', [])], failingAfter(10));
    await expect(written).rejects.toThrow('division by zero');
  });

  test("takes a dialect's spelling", async () => {
    const format = csvFormat({ lineEnd: '\n', alwaysFraction: true, float: (text) => `${text}F` });
    const columns = [
      column('timestamp', ['2020-06-03 00:00:16', '2020-09-23 13:30:02.04', '10000-01-01']),
      column('double', [2016, null, 1.5], { name: 'y' }),
    ];
    expect(await writer.text(format, columns)).toBe(
      'x,y\n2020-06-03T00:00:16.0,2016F\n2020-09-23T13:30:02.04,\n10000-01-01T00:00:00.0,1.5F\n',
    );
  });
});

describe('CSV for spreadsheets', () => {
  test.each([
    ['=1+1', "'=1+1"],
    ['+1', "'+1"],
    ['-5 20', "'-5 20"],
    ['@SUM(A1)', "'@SUM(A1)"],
    ['＝1', "'＝1"],
    [' =1', "' =1"],
    ['\u00a0=1', "'\u00a0=1"],
    ['\t=1', `"'\t'=1"`],
    ['a;=1', "a;'=1"],
    ['a\n=1', `"a\n'=1"`],
    ['"=1', `"'""=1"`],
    ['a-b=c', 'a-b=c'],
    ['a-', 'a-'],
  ])('writes %j as %j', async (value, expected) => {
    expect(await cells('csv-spreadsheet', 'unicodeChar *', [value])).toEqual([expected]);
  });

  test('guards the header and arrays, and leaves numbers alone', async () => {
    const columns = [column('double', [-1.5e-20], { name: '=a' }), column('int 2', ['{-1,-2}'])];
    expect(await writer.text('csv-spreadsheet', columns)).toBe(
      "\ufeff'=a,x\r\n-1.5e-20,'-1 -2\r\n",
    );
  });
});

test('TSV has no tab or line break in a value', async () => {
  const values = ['a\tb', 'a\r\nb', 'a\\b', 'a,"b"', null];
  expect(await cells('tsv', 'char *', values)).toEqual([
    'a\\tb',
    'a\\r\\nb',
    'a\\\\b',
    'a,"b"',
    '',
  ]);
});
