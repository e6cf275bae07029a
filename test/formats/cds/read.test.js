// Tests the reader of CDS tables and MRT files. All the tables here are generated.
import { mkdirSync, mkdtempSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { parseTableName } from '../../../src/model/table-names.js';
import { importTable } from '../../../src/publish/import/import.js';
import { db, useImports } from '../../publish/import/support.js';
import { fixture, refusal, useReader } from '../read/support.js';

useImports();

const reader = useReader();
const RULE = '-'.repeat(80);

const section = (names, columns) =>
  [`Byte-by-byte Description of file${names}`, RULE, ' Bytes Format Units Label Explanations', RULE]
    .concat(columns, RULE, '')
    .join('\n');
const mrt = (columns, ...rows) =>
  section(': t.txt', columns) + rows.map((row) => `${row}\n`).join('');
const valuesOf = async (...args) => (await reader.load(mrt(...args))).columns;

describe('a machine-readable table', () => {
  test('has the names, types, units, descriptions and nulls that it declares', async () => {
    const { columns, fields, description, warnings } = await reader.load(
      await fixture('stars.mrt'),
    );
    expect(description).toBe('Generated stars for testing a reader: Positions and photometry');
    expect(warnings).toEqual([]);
    expect(columns).toEqual({
      Name: ['Alpha 1', 'Beta', 'Gamma'],
      RAdeg: [10.5, 11, 359.99999],
      DEdeg: [-0.25, 45, -89.99999],
      Vmag: [12.25, null, 7],
      N: [3, null, 120],
      Flux: [[1.5, 2.5, 3.5], [null, -1, null], null],
      n_Name: ['*', null, null],
    });
    expect(fields.map(({ datatype, unit, description }) => [datatype, unit, description])).toEqual([
      ['char', undefined, 'Name of the star'],
      ['double', 'deg', 'Right ascension (J2000)'],
      ['double', 'deg', 'Declination (J2000)'],
      ['double', 'mag', 'Magnitude in the 5 arcsec F555W aperture (1)'],
      ['int', undefined, 'Number of visits'],
      ['double', '0.001W/m**2', 'Flux in three bands'],
      ['char', undefined, 'Note on Name'],
    ]);
  });

  test.each([
    ['CRLF', (text) => text.replaceAll('\n', '\r\n')],
    ['CR', (text) => text.replaceAll('\n', '\r')],
    ['UTF-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['gzip', (text) => gzipSync(text)],
    ['no final line break', (text) => text.trimEnd()],
    ['a closing rule', (text) => `${text}${RULE}\n\n\x1a`],
    ['a rule in a note', (text) => text.replace('detected.', `$&\n${RULE}\n Code  Meaning of it`)],
    ['a second block of notes', (text) => text.replace('Note (1)', `Note (2): x\n${RULE}\n\n$&`)],
  ])('is the same with %s', async (_, change) => {
    const text = String(await fixture('stars.mrt'));
    expect((await reader.load(change(text))).columns).toEqual((await reader.load(text)).columns);
  });

  test('of nothing but text starts after the last rule', async () => {
    const notes = ['Note (1): Codes', RULE, 'A = first', RULE];
    expect(await valuesOf(['1-9 A9 --- s'], ...notes, 'Vega')).toEqual({ s: ['Vega'] });
  });

  test('keeps every row across many blocks', async () => {
    const ids = Array.from({ length: 50_000 }, (_, n) => n);
    const rows = ids.map((n) => `${String(n).padStart(6)} ${'é'.repeat(n % 7)}\r\n`).join('');
    const { columns, field } = await reader.load(mrt(['1-6 I6 --- n', '8-13 A6 --- s']) + rows);
    expect(columns).toEqual({ n: ids, s: ids.map((n) => 'é'.repeat(n % 7) || null) });
    expect(field('s').datatype).toBe('unicodeChar');
  });

  test.each([
    ['?=- Text', '  ---', null, 'Text'],
    ['?=0 Text', ' 0.00', null, 'Text'],
    ['?=0+= Text', '  -0.', null, 'Text'],
    ['?=-9.9 Text', '  9.9', 9.9, 'Text'],
    ['*[-1/1]?=-9.9 Text', '-9.90', null, 'Text'],
    [']0,140[?Text', '     ', null, 'Text'],
    ['[]?="" Text', '    1', 1, 'Text'],
    ['[1,3]+ Text', '   77', 77, 'Text'],
    ['[Fe/H] abundance', '- 1.5', -1.5, '[Fe/H] abundance'],
    ['-log(p)', '1.D+2', 100, '-log(p)'],
    ['Text', '1.-10', undefined],
  ])('reads the explanation %j with the cell %j', async (explanation, cell, value, description) => {
    const loading = reader.load(mrt(['1 I1 --- n', `3-7 F5.2 --- x ${explanation}`], `1 ${cell}`));
    if (value === undefined) return expect(loading).rejects.toThrow(/line 8, column "x": "1.-10"/);
    const { columns, field } = await loading;
    expect([columns.x, field('x').description]).toEqual([[value], description]);
  });

  test.each([
    ['km/s', 'km/s'],
    ['0.1nm', '0.1nm'],
    ['mW/m2/Hz', 'mW.m**-2.Hz**-1'],
    ['mag/arcsec2', 'mag/arcsec**2'],
    ['10+22cm-2', '1e+22cm**-2'],
    ['[Msun]', 'log(solMass)'],
    ['Mjup', 'Mjup'],
    ['[-]', '[-]'],
    ['"h:m:s"', '"h:m:s"'],
  ])('has the unit %s as %s', async (unit, expected) => {
    expect((await reader.read(mrt([`1 I1 ${unit} x`], '1'))).fields[0].unit).toBe(expected);
  });

  test('keeps unnamed, repeated and overlapping columns', async () => {
    const columns = ['1-4 A4 --- id', '3-4 I2 --- id', '5 A1 --- --- [:]', '6-9 2I2 --- ---'];
    expect(await valuesOf(columns, 'HD12:10 2')).toEqual({
      id: ['HD12'],
      id_2: [12],
      col3: [':'],
      col4: [[10, 2]],
    });
  });

  test('keeps every digit of long integers, and the sign of -00 degrees', async () => {
    const columns = ['1-19 I19 --- gaia', '21-40 I20 --- sdss', '42-44 I3 deg DEd'];
    expect(await valuesOf(columns, '6917528997577384321 13835058055282163713 -00')).toEqual({
      gaia: ['6917528997577384321'],
      sdss: ['13835058055282163713'],
      DEd: [-0],
    });
  });

  test('aligns UTF-8 by characters or by bytes, whichever fits', async () => {
    const columns = ['1-6 A6 --- name', '8-11 F4.1 --- x', '13-14 I2 --- n'];
    expect(await valuesOf(columns, 'α Cen  12.5 34', 'α Cen 12.5 34')).toEqual({
      name: ['α Cen', 'α Cen'],
      x: [12.5, 12.5],
      n: [34, 34],
    });
  });

  const TWO = ['  1-  3 I3 --- n', '  5-  9 F5.1 --- x'];
  test.each([
    [
      'a shifted sign',
      mrt(TWO, '  1  12.5', '  1-123.5'),
      /line 9: A number runs over the edge of column "x"/,
    ],
    ['a long last number', mrt(TWO, '  1 123.56'), /runs over the edge/],
    ['a bad first row', mrt(TWO, '  x 123.5', '  1 123.5'), /line 8, column "n": "x" is not/],
    ['a decimal comma', mrt(TWO, '  1 1,234'), /"1,234" is not a number/],
    ['a cut number', `${mrt(TWO, '  1 123.5')}  2 12`, /ends in the middle of a number/],
    ['cut notes', `${mrt(TWO)}Note (1): The`, /ends within its notes/],
    ['a cut header', mrt(TWO).slice(0, -81), /not closed/],
    ['a second table', mrt(TWO, '  1 123.5').repeat(2), /line 9: A second table/],
    ['an unknown format', mrt([TWO[0], '  5-  9 Q5 --- x']), /line 6: .* does not describe/],
    ['reversed bytes', mrt(['9-5 I5 --- x']), /not a valid range/],
    ['a pile of columns', mrt(Array(9).fill('1-5 A5 --- x')), /More than 8 columns share byte 1/],
    ['a huge repeat', mrt(['1-9999999 9999999I1 --- x']), /at most 10,000 values/],
  ])('refuses %s', async (_, text, message) => {
    await expect(reader.read(text)).rejects.toMatchObject(refusal('bad-file', message));
  });

  test('warns of an unfinished last line only if the other lines are padded', async () => {
    const columns = ['1 I1 --- n', '3-7 A5 --- s'];
    const warningsOf = async (...rows) =>
      (await reader.read(`${mrt(columns, ...rows)}3 Ve`)).warnings;
    expect(await warningsOf('1 Vega ', '2 Deneb')).toEqual([expect.stringMatching(/cut short/)]);
    expect(await warningsOf('1 Vega', '2 Deneb')).toEqual([]);
  });

  test('allows separators between columns, and warns of other text there', async () => {
    const columns = ['1-4 I4 --- y', '6-7 I2 --- m', '9-10 I2 --- d'];
    const { columns: values, warnings } = await reader.load(
      mrt(columns, '2001-03|04', '2002:05 06 new'),
    );
    expect(values).toEqual({ y: [2001, 2002], m: [3, 5], d: [4, 6] });
    expect(warnings).toEqual([expect.stringMatching(/Line 10 .* "new" from byte 11/)]);
  });

  test.each([
    [{ maxRows: 2 }, /2 rows/],
    [{ maxColumns: 6 }, /6 columns/],
    [{ maxBytes: 100 }, /100 bytes/],
  ])('respects the limit %j', async (limits, message) => {
    await expect(reader.read(await fixture('stars.mrt'), limits)).rejects.toMatchObject(
      refusal('too-large', message),
    );
  });

  test('refuses an endless line', async () => {
    await expect(reader.read(mrt(TWO) + ' '.repeat(17 * 2 ** 20))).rejects.toMatchObject(
      refusal('too-large', /bytes in one row/),
    );
  });
});

const README = `X/1/2      Generated stars      (Nobody+, 2020)
${'='.repeat(80)}
File Summary:
${RULE}
 FileName  Lrecl  Records  Explanations
${RULE}
ReadMe        80        .  This file
stars.dat      9        3 *The stars,
                            all of them
refs.dat       9        1  References
lc/*           .        7  Light curves
${RULE}

${section(': stars.dat', ['1-3 I3 --- id', '5-9 F5.1 mag V'])}
${section(' (#): ref*,\n     notes.dat', ['1-9 A9 --- Ref'])}
${section(': lc/*', ['1-3 I3 d t'])}
${'='.repeat(80)}
(End)          Nobody          01-Jan-2020
`;
const STARS = ['  1  10.5\n', '  2\n', '  3  -1.0\n'];
const STAR_ROWS = [
  [1, 10.5],
  [2, null],
  [3, -1],
];

let tables = 0;

/** Saves the files in a new folder, and imports those that are named. */
async function importFrom(files, names, options = {}) {
  const folder = mkdtempSync(join(reader.folder, 'catalogue-'));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  const table = `cds.t${++tables}`;
  const result = await importTable(db.pool, {
    ...options,
    table: parseTableName(table),
    files: names.map((name) => join(folder, name)),
    readme: options.readme && join(folder, options.readme),
  });
  const { rows } = await db.query({ text: `SELECT * FROM ${table}`, rowMode: 'array' });
  return { ...result, values: rows };
}

describe('a data file with a ReadMe', () => {
  const data = STARS.join('');
  test.each([
    ['beside it', { ReadMe: README, 'stars.dat': data }, {}],
    ['gzipped', { 'ReadMe.gz': gzipSync(README), 'stars.dat.gz': gzipSync(data) }, {}],
    ['named', { 'doc/about.txt': README, 'stars.dat': data }, { readme: 'doc/about.txt' }],
    ['renamed', { ReadMe: README, mine: data }, { readme: 'ReadMe', fromTable: 'stars' }],
    ['appended to it', { both: README + data }, { fromTable: 'stars.dat' }],
  ])('is read when it is %s', async (_, files, options) => {
    const { values, table, warnings } = await importFrom(
      files,
      Object.keys(files).slice(-1),
      options,
    );
    expect([values, warnings]).toEqual([STAR_ROWS, []]);
    expect(table.description).toBe('X/1/2 Generated stars (Nobody+, 2020): The stars, all of them');
  });

  test('is matched by a wildcard, a continued heading or a subfolder', async () => {
    const files = {
      ReadMe: README,
      'refs.dat': '# old\nA, B\n',
      'notes.dat': 'C\n',
      'lc/a': ' 12\n',
    };
    for (const [name, value] of Object.entries({
      'refs.dat': 'A, B',
      'notes.dat': 'C',
      'lc/a': 12,
    })) {
      expect(await importFrom(files, [name])).toMatchObject({ values: [[value]], warnings: [] });
    }
  });

  test('is counted against the File Summary, with all its parts together', async () => {
    const parts = STARS.map((row, at) => [`stars.dat.0${at}.gz`, gzipSync(row)]);
    const files = { ReadMe: README, 'stars.dat': STARS[0], ...Object.fromEntries(parts) };
    const names = parts.map(([name]) => name);
    expect(await importFrom(files, names)).toMatchObject({ values: STAR_ROWS, warnings: [] });
    expect((await importFrom(files, names.slice(1))).warnings).toEqual([
      "The 2 parts have 2 rows, but the ReadMe's File Summary for stars.dat says 3. The table is incomplete.",
    ]);
    expect((await importFrom(files, ['stars.dat'])).warnings[0]).toMatch(
      /has 1 row, but .* says 3/,
    );
  });

  test('takes --type, --null and --skip', async () => {
    const overrides = {
      columns: new Map([['id', { type: { datatype: 'char', arraysize: '*' } }]]),
    };
    const files = { ReadMe: README, 'stars.dat': 'A title\n007  -1.0\n12a  10.5\n' };
    const { values } = await importFrom(files, ['stars.dat'], {
      overrides,
      nulls: ['-1'],
      skip: 1,
    });
    expect(values).toEqual([
      ['007', null],
      ['12a', 10.5],
    ]);
  });

  test('stays delimited text if the ReadMe does not list it, or if the user says so', async () => {
    const files = { ReadMe: README, 'refs.csv': 'a,b\n1,2\n', 'stars.dat': '1|2\n' };
    expect((await importFrom(files, ['refs.csv'])).values).toEqual([[1, 2]]);
    const options = { delimiter: '|', header: false };
    expect((await importFrom(files, ['stars.dat'], options)).values).toEqual([[1, 2]]);
  });

  test.each([
    ['ReadMe', {}, /a ReadMe without data. It describes stars.dat/],
    ['mine', { readme: 'ReadMe' }, /not clear which table .*--from-table/],
    ['mine', { readme: 'mine' }, /not a CDS ReadMe/],
    ['mine', { readme: 'absent' }, /absent: There is no such file/],
    ['mine', { format: 'cds' }, /no byte-by-byte description.*--readme/],
  ])('explains why %s cannot be read with %j', async (name, options, message) => {
    await expect(importFrom({ ReadMe: README, mine: data }, [name], options)).rejects.toThrow(
      message,
    );
  });
});
