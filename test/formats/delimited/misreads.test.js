// Tests that comments, remarks and rules never become data, and that weak guesses become questions.
import { describe, expect, test } from 'vitest';
import { failure, read, useFolder } from '../read/text/support.js';

useFolder();

const TABLE = {
  names: ['id', 'mag', 'flux'],
  types: ['int', 'double', 'double'],
  rows: [
    ['1', '12.5', '3.5'],
    ['2', '13.5', '4.5'],
  ],
};

describe.each([',', '\t', ';', '|', ' ', '   '])('with %j between the values', (separator) => {
  const [H, A, B] = [TABLE.names, ...TABLE.rows].map((cells) => cells.join(separator));
  const cells = (...texts) => texts.join(separator);
  test.each(
    Object.entries({
      'rules around the header': ['------------', H, '------------', A, B],
      'rules around everything': ['======', H, '======', A, '------', B, '======'],
      'a rule for each column': [H, cells('--', '---', '----'), A, B, cells('--', '---', '----')],
      'box-drawing rules': ['─────', H, '─────', A, B],
      'a title between rules': ['*****', 'Stars', '*****', H, A, B],
      'an underlined title as wide as the table': ['My bright stars', '-----', H, A, B],
      'a one-word title': ['Stars', H, A, B],
      'commented units and rule': [H, cells('#', 'mag', 'Jy'), cells('#--', '---', '---'), A, B],
      'indented comments': ['  # made by hand', H, A, '    # a b', ` ${cells('#a', 'b', 'c')}`, B],
      'a row that is commented out': [H, A, `#${B}`, `# ${B}`, B],
      'a comment with an open quote': [H, A, cells('# a', '"b'), B],
      'an indented remark': [H, A, '    seen through cloud', B],
      'an indented remark below the header': [H, '    seen through thin cloud', A, B],
      'an indented remark above the header': ['    List of stars', H, A, B],
      'remarks as in TeX': ['% two stars', H, A, '% cloudy night', B],
      'a commented header above a remark': [`# ${H}`, '# A short note', A, B],
      'a commented header above units': [`# ${H}`, `# ${cells('-', 'mag', 'Jy')}`, A, B],
      'a commented header below a remark': ['# Some bright stars', `# ${H}`, A, B],
      'keywords above the table': [cells('Observer:', 'Ann'), cells('Gain:', '2'), '', H, A, B],
    }),
  )('%s', async (_, lines) => expect(await read(lines.join('\n'))).toMatchObject(TABLE));
});

test.each([
  ['z\tmu\n# \tmag\n#------\t-------\n 0.010\t32.95\n\n', ['z', 'mu'], [['0.010', '32.95']]],
  ['+---+---+\n| a | b |\n+---+---+\n| 1 | x |\n+---+---+\n', ['a', 'b'], [['1', 'x']]],
  ['name,type\n# one, two\nVega,A0\n', ['name', 'type'], [['Vega', 'A0']]],
  ['# stars, bright\nname,type\nVega,A0\n', ['name', 'type'], [['Vega', 'A0']]],
  ['name\n  # first night\nVega\n------\nRigel\n', ['name'], [['Vega'], ['Rigel']]],
  ['a,b\n#N/A,1\n', ['a', 'b'], [['#N/A', '1']]],
  ['x y\n1 234\n', ['x', 'y'], [['1', '234']]],
  ['id name\n1 Vega\n', ['id', 'name'], [['1', 'Vega']]],
  ['id mag note\n1 2.5 a,b\n', ['id', 'mag', 'note'], [['1', '2.5', 'a,b']]],
  ["id name\n1 'Alpha Cen'\n", ['id', 'name'], [['1', 'Alpha Cen']]],
  ['a:b:c:d\n1:x,y:3:4\n', ['a', 'b', 'c', 'd'], [['1', 'x,y', '3', '4']]],
  ['a  b\nx  y\n', ['a', 'b'], [['x', 'y']]],
  ['ra dec\n12:30:49 +12:23:28\n', ['ra', 'dec'], [['12:30:49', '+12:23:28']]],
  ['#name type\nVega A0\n', ['name', 'type'], [['Vega', 'A0']]],
  [
    'Source,Gaia\nDate,2024-01-01\n\na,b,c\n1,2,3\n4,5,6\n',
    ['a', 'b', 'c'],
    [
      ['1', '2', '3'],
      ['4', '5', '6'],
    ],
  ],
  [
    'ra,v\ndeg,mag\n1,2\nra,v\ndeg,mag\n3,4\n',
    ['ra', 'v'],
    [
      ['1', '2'],
      ['3', '4'],
    ],
  ],
  [
    'a,b\ny,2\n  x,faint\n',
    ['a', 'b'],
    [
      ['y', '2'],
      ['x', 'faint'],
    ],
  ],
  ['ra dec\n', ['ra', 'dec'], []],
  ['# mjd mag\n1 2\n', ['mjd', 'mag'], [['1', '2']]],
  ['# light curve\n# time flux\n1 2\n', ['time', 'flux'], [['1', '2']]],
  ['Bright stars\nRelease 2\n\na,b\n1,2\n', ['a', 'b'], [['1', '2']]],
  [
    'Bright stars, north\nAnn Smith, 2024\na,b,c\n1,2,3\n4,5,6\n',
    ['a', 'b', 'c'],
    [
      ['1', '2', '3'],
      ['4', '5', '6'],
    ],
  ],
])('%j is a table', async (content, names, rows) =>
  expect(await read(content)).toMatchObject({ names, rows }),
);

describe.each(['t.csv', 't.txt', 'upload u'])('in a file called %s', (name) => {
  test.each([
    'Object Name\nHD 1\nHD 22\nNGC 3',
    'Target ID\nTOI 700.01\nTOI 1.01',
    'Gaia DR3 ID\nGaia DR3 123\nGaia DR3 456',
    'Variable name\nHD 1\nHD 2',
    'main_id\nM  31\n* alf Lyr\nHD   1',
    'name\nAlpha Cen\nHD 1\nHD 2',
    'My targets\nAlpha Cen A\nHD 1\nHD 2',
    'RA (J2000)\n12 30 49.4\n01 02 03.4',
    'Obs time\n2020-01-01 10:00:00',
    'V mag\n12.5\n13.5',
    'pos\n1.5 2.5\n3.5 4.5',
  ])('%j is one column', async (content) => {
    const [header, ...values] = content.split('\n');
    const rows = values.map((value) => [value]);
    expect(await read(content, { name })).toMatchObject({ names: [header], rows });
  });
});

test.each([
  ['cat num\nHD 1\nHD 2\n', '--delimiter space', { delimiter: ' ' }, ['cat', 'num']],
  ['a b c\nx y z\n', '--delimiter tab', { delimiter: '\t' }, ['a b c']],
  ['a&b\n1&x\n', "--delimiter '&'", { delimiter: '&' }, ['a', 'b']],
  ['Log\n1.5  2.5\n3.5  4.5\n', '--', { skip: 1, header: false }, ['col1', 'col2']],
  ['Bright stars\nname mag\nVega 0.5\n', '--skip 1', { skip: 1 }, ['name', 'mag']],
  ['# x y\n# ra dec\n1 2\n', '--skip 0', { skip: 0 }, ['x', 'y']],
  ['# x y\n# ra dec\n1 2\n', '--skip 1', { skip: 1 }, ['ra', 'dec']],
  ['# list of stars\n1 2 3\n', '--no-header', { header: false }, ['col1', 'col2', 'col3']],
  ['# Light curve\n1 2\n', '--no-header', { header: false }, ['col1', 'col2']],
  ['name type\nVega A0\nAlf Cen G2\nRigel B8\n', '--delimiter', { delimiter: '\t' }, ['name type']],
  ['# light curve\n1 2\n', '--no-header', { header: false }, ['col1', 'col2']],
  ['#time series\n1 2\n', '--no-header', { header: false }, ['col1', 'col2']],
  ['# light curve, first night\n1,2\n', '--no-header', { header: false }, ['col1', 'col2']],
  ['# foo bar\n1 2\n', '--skip 0', { skip: 0 }, ['foo', 'bar']],
  ['Ab Cd\nEf Gh Ij\nKl Mn\nOp Qr\n', '--delimiter tab', { delimiter: '\t' }, ['Ab Cd']],
  ['7 8 9 \\\nsome words\nend\n', '--delimiter tab', { delimiter: '\t' }, ['7 8 9 \\']],
  ['1,NaN\n2,3.5\n', '--no-header', { header: false }, ['col1', 'col2']],
  ['12:30:49,+12:23:28\n01:02:03,-04:05:06\n', '--no-header', { header: false }, ['col1', 'col2']],
  ['HD 1,A0\nHD 2,K\nHD 3,G\n', '--no-header', { header: false }, ['col1', 'col2']],
])('%j asks for %s', async (content, flag, options, names) => {
  expect(await failure(read(content))).toMatch(new RegExp(`^ambiguous-file: .*${flag}`));
  expect((await read(content, options)).names).toEqual(names);
});

test('a flag says whether a line that fits the table is a comment', async () => {
  const content = 'name,mag\nRigel,1\n#Vega,2\n';
  expect(await failure(read(content))).toMatch(/^ambiguous-file: .*line 3.*--comment none/);
  expect((await read(content, { comment: '#' })).rows).toEqual([['Rigel', '1']]);
  expect((await read(content, { comment: 'none' })).rows[1]).toEqual(['#Vega', '2']);
  expect(await read('// ra dec\n1 2\n//3 4\n', { comment: '//' })).toMatchObject({
    names: ['ra', 'dec'],
    rows: [['1', '2']],
  });
});

test('a rule with gaps marks columns whose values may be blank or hold spaces', async () => {
  const lines = [
    '   name   mag  n ',
    '          mag    ',
    '--------- ---- --',
    'Alpha Cen  1.5  3',
  ];
  const { table, rows } = await read(
    [...lines, '     Véga       4', '', 'Rigel      2.5'].join('\n'),
  );
  expect(table.fields).toMatchObject([
    { name: 'name' },
    { name: 'mag', unit: 'mag' },
    { name: 'n' },
  ]);
  expect(rows).toEqual([
    ['Alpha Cen', '1.5', '3'],
    ['Véga', null, '4'],
    ['Rigel', '2.5', null],
  ]);
});

test('a rule counts as a line of the footer', async () => {
  const { rows } = await read('a,b\nx,1\ny,2\n-----\nTotal,3\n', { footer: 2 });
  expect(rows.map(([a]) => a)).toEqual(['x', 'y']);
});

describe('a date with a year of two digits', () => {
  const dates = async (values, options) => {
    const { rows } = await read(`n,d\n${values.map((v) => `a,${v}\n`).join('')}`, options);
    return rows.map(([, date]) => date.slice(0, 10));
  };
  const OPEN = ['16/05/10', '11/07/06', '23/01/09'];

  test('is asked about, naming the orders that fit', async () => {
    expect(await failure(dates(OPEN))).toMatch(
      /^ambiguous-file: .*"16\/05\/10" may have the day or the year first.*--date-order dmy or --date-order ymd/,
    );
    expect((await dates(OPEN, { dateOrder: 'ymd' }))[0]).toBe('2016-05-10');
    expect((await dates(OPEN, { dateOrder: 'dmy' }))[0]).toBe('2010-05-16');
  });

  test.each([
    [['16/05/10', '99/12/31'], '2016-05-10'],
    [['16/05/10', '31/12/99'], '2010-05-16'],
    [['05/06/10', '12/31/99'], '2010-05-06'],
  ])('is settled by another in %j', async (values, first) => {
    expect((await dates(values))[0]).toBe(first);
  });
});
