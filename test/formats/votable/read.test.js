// Tests the VOTable reader on each serialization, and on faulty documents.
import { createServer } from 'node:http';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import {
  fixture,
  RA_FIELD,
  refusal,
  tabledata,
  TYPES,
  useReader,
  votable,
} from '../read/support.js';

const { load, read } = useReader();

const INT = '<FIELD name="a" datatype="int"/>';
const TEXT = '<FIELD name="a" datatype="char" arraysize="*"/>';
const column = (attributes, cells, inside = '') =>
  votable(
    `<FIELD name="a" ${attributes}>${inside}</FIELD>`,
    tabledata(cells.map((cell) => [cell])),
  );
const stream = (text, name = 'BINARY') =>
  `<${name}><STREAM encoding="base64">${text}</STREAM></${name}>`;
const binary = (hex, name) =>
  stream(Buffer.from(hex.replaceAll(' ', ''), 'hex').toString('base64'), name);

test.each([
  'types',
  'types-astropy-binary',
  'types-astropy-binary2',
  'types-stilts-binary',
  'types-stilts-binary2',
])('%s.vot gives the values and metadata that were written', async (name) => {
  const table = await load(await fixture(`${name}.vot`));
  expect(table.columns).toEqual(TYPES);
  expect(table.field('ra')).toEqual(RA_FIELD);
  expect(table.field('time').timesys).toEqual({ timescale: 'UTC', refposition: 'TOPOCENTER' });
  expect(table.description).toBe('Invented values of every type');
});

test("astropy's layout of arrays is found without its signature", async () => {
  const text = String(await fixture('types-astropy-binary2.vot')).replace(/<!--.*?-->/s, '');
  expect((await load(text)).columns).toEqual(TYPES);
});

test("NRAO's datatype `integer` is a long", async () => {
  expect((await load(column('datatype="integer"', [2 ** 40]))).columns.a).toEqual([
    '1099511627776',
  ]);
});

test("a cone search's error in a PARAM is quoted", async () => {
  const text = '<VOTABLE><RESOURCE><PARAM name="Error" value="Bad RA"/></RESOURCE></VOTABLE>';
  await expect(read(text)).rejects.toMatchObject(refusal('bad-file', /query failed: Bad RA/));
});

describe('TABLEDATA', () => {
  test.each([
    [
      'datatype="boolean"',
      ['tRUe', 'F', '1', '0', '?', ' ', ''],
      [true, false, true, false, null, null, null],
    ],
    ['datatype="int"', ['0x1F', '+7', ' 007\n', '-0', '3.0', 'NaN'], [31, 7, 7, 0, 3, null]],
    ['datatype="long"', ['0x7fffffffffffffff'], ['9223372036854775807']],
    [
      'datatype="float"',
      ['1e-46', '1E45', '1.4e-45', '-0', '+Inf', 'nan', '.5', '5.'],
      [0, Infinity, 1e-45, -0, Infinity, NaN, 0.5, 5],
    ],
    [
      'datatype="double"',
      ['1e-325', '-1e309', '1.7976931348623157e308'],
      [0, -Infinity, Number.MAX_VALUE],
    ],
    ['datatype="double" arraysize="1"', ['2.5'], [2.5]],
    [
      'datatype="bit" arraysize="3"',
      ['101', '0 1\n0'],
      [
        [true, false, true],
        [false, true, false],
      ],
    ],
    ['datatype="boolean" arraysize="*"', ['T ? false', ''], [[true, null, false], null]],
    [
      'datatype="floatComplex" arraysize="*"',
      ['1 2 3 4'],
      [
        [
          [1, 2],
          [3, 4],
        ],
      ],
    ],
    [
      'datatype="char" arraysize="*"',
      [' a\tb ', '&#13;&#10;', '<![CDATA[&amp;<]]>x', 'a<!-- -->b', 'a\r\nb', ''],
      [' a\tb ', '\r\n', '&amp;<x', 'ab', 'a\nb', null],
    ],
    ['datatype="char" arraysize="4x*"', ['ab  NULL"\\'], [['ab', 'NULL', '"\\']]],
    [
      'datatype="char" arraysize="2x2x2"',
      ['aab c'],
      [
        [
          ['aa', 'b'],
          ['c', ''],
        ],
      ],
    ],
    [
      'datatype="char" arraysize="*" xtype="adql:TIMESTAMP"',
      ['2020-01-01T01:00:00+01:00', ' '],
      ['2020-01-01 00:00:00', null],
    ],
    [
      'datatype="char" arraysize="*" xtype="adql:POINT"',
      ['Position ICRS 1 2'],
      ['Position ICRS 1 2'],
    ],
    ['datatype="double" arraysize="3" xtype="circle"', ['1 2 3', 'NaN NaN NaN'], [[1, 2, 3], null]],
    ['datatype="double" arraysize="2" xtype="interval"', ['-Inf 2'], [[-Infinity, 2]]],
  ])('%s', async (attributes, cells, values) => {
    expect((await load(column(attributes, cells))).columns.a).toEqual(values);
  });

  test.each([
    ['datatype="int"', '0x10', ['16', '17'], [null, 17]],
    ['datatype="short" arraysize="2"', '-1', ['-1 2'], [[null, 2]]],
    ['datatype="float"', '-99.9', ['-99.90', '1'], [null, 1]],
    ['datatype="char" arraysize="*"', 'none', ['none', 'some'], [null, 'some']],
    ['datatype="int"', 'junk', ['1'], [1]],
  ])('%s with the null value %s', async (attributes, magic, cells, values) => {
    const table = await load(column(attributes, cells, `<VALUES null="${magic}"/>`));
    expect(table.columns.a).toEqual(values);
  });

  test.each([
    ['datatype="char" arraysize="*"', 'é', { datatype: 'unicodeChar', arraysize: '*' }, 'é'],
    ['datatype="char"', 'word', { datatype: 'char', arraysize: '*' }, 'word'],
    ['datatype="unicodeChar" arraysize="2"', '🌟🌟', { arraysize: '*' }, '🌟🌟'],
    ['datatype="int" arraysize="2*"', '1 2 3', { arraysize: '*' }, [1, 2, 3]],
  ])('%s widens for %s', async (attributes, cell, field, value) => {
    expect(await load(column(attributes, [cell]))).toMatchObject({
      fields: [field],
      columns: { a: [value] },
    });
  });

  test('values beyond their declaration are kept whole or refused', async () => {
    await expect(read(column('datatype="unsignedByte"', ['256']))).rejects.toMatchObject(
      refusal('bad-file', /row 1, column "a": "256" is beyond the range of unsignedByte/),
    );
    const table = await load(column('datatype="char" arraysize="2"', ['abc']));
    expect([table.columns.a, table.fields[0].arraysize]).toEqual([['abc'], '*']);
  });

  test('in VOTable 1.1 they become what astropy reads, with a note', async () => {
    const old = (...parts) => column(...parts).replace('"1.4"', '"1.1"');
    expect(await load(old('datatype="unsignedByte"', ['256', '-1']))).toMatchObject({
      columns: { a: [255, 0] },
      notes: [expect.stringContaining('beyond the range of unsignedByte')],
    });
    expect(await load(old('datatype="char" arraysize="2"', ['abc']))).toMatchObject({
      columns: { a: ['ab'] },
      notes: [expect.stringContaining('cut to 2')],
    });
  });

  test('NaN becomes NULL only on request', async () => {
    const table = await load(column('datatype="double"', ['NaN', '1']), { nanAsNull: true });
    expect(table.columns.a).toEqual([null, 1]);
  });

  test('a cell may be in base64', async () => {
    const data = '<TABLEDATA><TR><TD encoding="base64">AAABAA==</TD></TR></TABLEDATA>';
    expect((await load(votable(INT, data))).columns.a).toEqual([256]);
  });

  test.each([
    [column('datatype="int"', ['1', '1.5']), /^input, row 2, column "a": "1.5" is not an integer/],
    [column('datatype="double"', ['1,5']), /"1,5" is not a number/],
    [column('datatype="boolean"', ['yes']), /"yes" is not a boolean/],
    [column('datatype="int" arraysize="3"', ['1 2']), /has 2 values, where its column needs 3/],
    [column('datatype="char" arraysize="*" xtype="timestamp"', ['2023-02-29']), /not a timestamp/],
    [column('datatype="quad"', []), /"quad" is not a VOTable datatype/],
    [column('datatype="int" arraysize="*x2"', []), /"\*x2" is not an arraysize/],
    [column('datatype="int" arraysize="1x1x1x1x1x1x1"', []), /at most 6 dimensions/],
    [votable(INT, tabledata([[1, 2]])), /row 1: The table has 1 columns, but the row has more/],
    [votable(INT + INT, tabledata([[1]])), /the row has only 1/],
    [votable(INT, tabledata([[1], [2], ['<b>']])), /"b" cannot stand in a TD/],
    [votable(INT, tabledata([[1], [2], ['&']]) + ';'), /line 3: The XML is not well-formed/],
  ])('refuses bad content %#', async (content, message) => {
    await expect(read(content)).rejects.toMatchObject(refusal('bad-file', message));
  });

  test('rows cross the pieces in which the file is read', async () => {
    const cells = Array.from({ length: 20_000 }, (_, i) => (i % 7 ? `é${i}` : `&lt;${i}`));
    const table = await load(column('datatype="unicodeChar" arraysize="*"', cells));
    expect(table.columns.a).toEqual(cells.map((cell) => cell.replace('&lt;', '<')));
    expect(table.copied.length).toBeGreaterThan(1);
  });
});

describe('binary data', () => {
  test.each([
    [
      INT + TEXT,
      binary('80 00000001 00000000 40 00000002 00000001 78', 'BINARY2'),
      { a: [null, 2], a_2: ['', null] },
    ],
    [
      TEXT,
      binary('00000000 00000002 c3a9 00000001 e9 00000003 610062'),
      { a: [null, 'é', 'é', 'a'] },
    ],
    ['<FIELD name="a" datatype="bit"/>', binary('80 08 00'), { a: [true, true, false] }],
    [
      '<FIELD name="a" datatype="boolean"/>',
      binary('74 30 3f 00 20'),
      { a: [true, false, null, null, null] },
    ],
    [
      '<FIELD name="a" datatype="unicodeChar" arraysize="2x*"/>',
      binary('00000004 0061 0000 661f 0062'),
      { a: [['a', '星b']] },
    ],
    [
      INT + '<FIELD name="b" datatype="char" arraysize="0"/>',
      binary('00000001'),
      { a: [1], b: [null] },
    ],
    [INT, stream('AAAA&#13;\nAQ==AAAAAg'), { a: [1, 2] }],
    [INT, stream('<![CDATA[AAAA]]><!-- AAAA -->AQ=='), { a: [1] }],
    [INT, stream(''), { a: [] }],
  ])('case %#', async (fields, data, columns) => {
    expect((await load(votable(fields, data))).columns).toEqual(columns);
  });

  test('floats of every magnitude reach PostgreSQL unchanged', async () => {
    const edges = [1e-45, 1.1754944e-38, 3.4028235e38, 0.1, 1000, 999.99994, 16777216, -0];
    const floats = fc.sample(fc.noBias(fc.float({ noNaN: true })), { seed: 1, numRuns: 5000 });
    const values = Float32Array.from([...edges, ...floats]);
    const data = stream(Buffer.from(values.slice().buffer).swap32().toString('base64'));
    const table = await load(votable('<FIELD name="a" datatype="float"/>', data));
    expect(Float32Array.from(table.columns.a)).toEqual(values);
  });

  test('a STREAM is not held whole, even if it has character references', async () => {
    const line = `${Buffer.alloc(3000, 'x').toString('base64')}&#13;\n`;
    const field = '<FIELD name="a" datatype="char" arraysize="3000"/>';
    const { copied } = await read(votable(field, stream(line.repeat(5000))));
    expect(copied.reduce((sum, { rows }) => sum + rows, 0)).toBe(5000);
    expect(Math.max(...copied.map(({ bytes }) => bytes.length))).toBeLessThan(256 * 1024);
  });

  test.each([
    [INT, binary('00000001 0000'), 'bad-file', /row 2: The binary data end within the row/],
    [INT, stream('AAA*'), 'bad-file', /base64 text holds the character "\*"/],
    [TEXT, binary('ffffffff'), 'bad-file', /cannot have -1 values/],
    [TEXT, binary('7fffffff'), 'too-large', /bytes in one row/],
    [
      '<FIELD name="a" datatype="int" arraysize="0"/>',
      binary('00'),
      'bad-file',
      /no column takes any/,
    ],
  ])('refuses bad data %#', async (fields, data, code, message) => {
    await expect(read(votable(fields, data))).rejects.toMatchObject(refusal(code, message));
  });
});

describe('the document', () => {
  const one = tabledata([[1]]);
  const status = (value, text = '') => `<INFO name="QUERY_STATUS" value="${value}">${text}</INFO>`;

  test('may have a prefix, a DOCTYPE and blank lines before its declaration', async () => {
    const body = votable(INT, one)
      .replace(/<(\/?)/g, '<$1v:')
      .replace('version', 'xmlns:v="urn:v" version');
    const text = `\n <?xml version="1.0"?><!DOCTYPE VOTABLE SYSTEM "VOTable.dtd">${body}`;
    expect((await load(text)).columns).toEqual({ a: [1] });
  });

  test.each([
    ['ISO-8859-1', 'latin1', false],
    ['windows-1252', 'win1252', false],
    ['UTF-8', 'utf8', true],
    ['UTF-16', 'utf16le', true],
    ['UTF-16', 'utf16be', false],
    ['UTF-16', 'utf8', false],
    ['UTF-8', 'utf32le', true],
  ])('may declare %s and be in %s', async (declared, actual, addBOM) => {
    const text = `<?xml version="1.0" encoding="${declared}"?>${votable(TEXT, tabledata([['é']]))}`;
    expect((await load(iconv.encode(text, actual, { addBOM }))).columns.a).toEqual(['é']);
  });

  test('is refused if it is not in its encoding', async () => {
    const bytes = Buffer.from(votable(TEXT, tabledata([['é']])), 'latin1');
    await expect(read(bytes)).rejects.toMatchObject(refusal('bad-file', /not UTF-8/));
    expect((await load(bytes, { encoding: 'latin1' })).columns.a).toEqual(['é']);
  });

  test('gives distinct names, from the ID where there is no other', async () => {
    const fields = ['ID="x"', 'name="a"', 'name="A"', 'name="a"', 'name="a_2"', ''];
    const table = await read(
      votable(fields.map((f) => `<FIELD ${f} datatype="int"/>`).join(''), ''),
    );
    expect(table.fields.map(({ name }) => name)).toEqual(['x', 'a', 'A', 'a_3', 'a_2', 'col6']);
  });

  test('gives its first table with data, outside any resource of metadata', async () => {
    const meta = `<RESOURCE type="meta"><TABLE>${TEXT}<DATA>${tabledata([['m']])}</DATA></TABLE></RESOURCE>`;
    const before = `${meta}<TABLE ID="t">${INT}</TABLE><RESOURCE>`;
    const text = votable('', one, { before, after: '</RESOURCE>' }).replace(
      '<TABLE><DATA>',
      '<TABLE ref="t"><DATA>',
    );
    expect(await load(text)).toMatchObject({
      columns: { a: [1] },
      notes: [expect.stringContaining('3 tables')],
    });
    expect((await load(`<VOTABLE>${meta}</VOTABLE>`)).columns).toEqual({ a: ['m'] });
  });

  test('ties a field to the COOSYS that refers to it', async () => {
    const before = '<COOSYS ID="s" system="galactic"><FIELDref ref="l"/></COOSYS>';
    const { fields } = await read(votable('<FIELD ID="l" datatype="int"/>', one, { before }));
    expect(fields[0].coosys).toEqual({ system: 'galactic' });
  });

  test('tells of an overflow', async () => {
    expect((await read(votable(INT, one, { before: status('OK') }))).overflowed).toBe(false);
    expect((await read(votable(INT, one, { after: status('OVERFLOW') }))).overflowed).toBe(true);
  });

  test.each([
    votable(INT, one, { before: status('ERROR', 'Out of time') }),
    votable(INT, binary('00'), { after: status('ERROR', 'Out of time') }),
    `<VOTABLE><RESOURCE>${status('ERROR', 'Out of time')}</RESOURCE></VOTABLE>`,
    '<VOTABLE><INFO name="Error" value="Out of time"/></VOTABLE>',
  ])('is refused if it reports an error %#', async (text) => {
    await expect(read(text)).rejects.toMatchObject(
      refusal('bad-file', /query failed: Out of time/),
    );
  });

  test('is refused wherever it is cut', async () => {
    for (const data of [one, binary('00000001')]) {
      const text = votable(INT, data);
      for (let length = 1; length < text.length; length++) {
        const reading = read(text.slice(0, length), { format: 'votable' });
        await expect(reading).rejects.toMatchObject({ code: 'bad-file' });
      }
    }
  });

  test('cannot expand an entity, or have anything fetched', async () => {
    let requests = 0;
    const server = createServer((_, response) => response.end(String(++requests)));
    await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
    const url = `http://127.0.0.1:${server.address().port}/`;
    const cell = votable(TEXT, tabledata([['&e;']]));
    const cases = [
      [`<!DOCTYPE VOTABLE [<!ENTITY e "x">]>${cell}`, /never expanded/],
      [`<!DOCTYPE VOTABLE [<!ENTITY e SYSTEM "${url}">]>${cell}`, /never expanded/],
      [`<!DOCTYPE VOTABLE SYSTEM "${url}">${cell}`, /undefined entity/],
      [votable(INT, `<BINARY><STREAM href="${url}"/></BINARY>`), /never opened/],
      [votable(INT, `<FITS><STREAM href="${url}"/></FITS>`), /is not read/],
    ];
    try {
      for (const [text, message] of cases) {
        await expect(read(text)).rejects.toMatchObject(refusal('bad-file', message));
      }
    } finally {
      server.close();
    }
    expect(requests).toBe(0);
  });

  test.each([
    ['<?xml version="1.0"?><svg/>', /not a VOTable: its root element is "svg"/],
    ['<VOTABLE><RESOURCE/></VOTABLE>', /has no table/],
    [`<VOTABLE>${'<RESOURCE>'.repeat(200)}`, /nested too deeply/],
  ])('%#: must hold a table', async (text, message) => {
    await expect(read(text)).rejects.toMatchObject(refusal('bad-file', message));
  });
});
