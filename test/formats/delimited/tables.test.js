// Tests delimited files that hold several tables, and RDB files.
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { failure, read, useFolder } from '../read/text/support.js';

useFolder();

const vizierTable = (name, title, columns, units, ...rows) => [
  '#RESOURCE=yCat_1',
  '#Name: I/1',
  `#Table\tI_1_${name}:`,
  `#Name: I/1/${name}`,
  `#Title: ${title}`,
  ...columns.map((column) => `#Column\t${column}\t(I1)\t${column} of ${name}\t[ucd=meta.id]`),
  columns.join('\t'),
  units.join('\t'),
  columns.map(() => '-').join('\t'),
  ...rows,
  '',
];
const VIZIER = [
  '#   VizieR Astronomical Server (layout imitated)',
  ...vizierTable('stars', 'Stars', ['A', 'Vmag'], [' ', 'mag'], '1\t12.5'),
  ...vizierTable('empty', 'Nothing', ['A', 'B', 'C'], [' ', ' ', ' ']),
  ...vizierTable('notes', 'Notes', ['A', 'Text'], [' ', ' '], 'x\tfaint', 'y\tbright'),
  ...vizierTable('more', 'More stars', ['A', 'Vmag'], [' ', 'mag'], '7\t0.5'),
].join('\n');

describe('VizieR', () => {
  test('the first table is read, and the others are listed', async () => {
    const { rows, notes, table } = await read(VIZIER);
    expect([rows, table.description]).toEqual([[['1', '12.5']], 'Stars']);
    expect(notes).toContain(
      'Not read: table 2 "I/1/empty", table 3 "I/1/notes", table 4 "I/1/more".',
    );
  });

  test.each(['4', 'I/1/more', 'i_1_more'])('a table is chosen as %s', async (fromTable) => {
    const { rows, table } = await read(gzipSync(VIZIER), { fromTable });
    expect(rows).toEqual([['7', '0.5']]);
    expect(table.fields[1]).toMatchObject({ unit: 'mag', description: 'Vmag of more' });
  });

  test('a table may be empty, or all text', async () => {
    expect(await read(VIZIER, { fromTable: '2' })).toMatchObject({
      names: ['A', 'B', 'C'],
      rows: [],
    });
    expect((await read(VIZIER, { fromTable: '3' })).rows.flat()).toEqual(
      'x faint y bright'.split(' '),
    );
  });

  test('a table that is not there is an error', async () => {
    expect(await failure(read(VIZIER, { fromTable: '5' }))).toMatch(/no table "5".*4 tables/);
  });
});

describe.each([',', '\t', ' '])('with %j between the values', (separator) => {
  const file = (text) => text.replaceAll(',', separator);
  const FIRST = { names: ['id', 'mag'], rows: [['1', '2.5']] };

  test.each([
    ['a blank line', 'id,mag\n1,2.5\n\nn,z\n7,0.5\n', ['n', 'z']],
    ['a comment', 'id,mag\n1,2.5\n# more\nn,z\n7,0.5\n', ['n', 'z']],
    ['a rule', 'id,mag\n1,2.5\n-----\nn,z\n7,0.5\n', ['n', 'z']],
    ['a title', 'One\nid,mag\n1,2.5\n\nTwo\nn,z\n7,0.5\n', ['n', 'z']],
    ['a title with a number', 'id,mag\n1,2.5\n\nTable 2: more rows\nn,z\n7,0.5\n', ['n', 'z']],
    ['a row of units', 'id,mag\n1,2.5\n\nn,v\ndeg,km/s\n7,0.5\n', ['n', 'v']],
    ['another width', 'id,mag\n1,2.5\na,b,c\n7,8,9\n7,8,9\n7,8,9\n', ['a', 'b', 'c']],
    ['commented headers', '#id,mag\n1,2.5\n\n#a,b,c\n7,8,9\n', ['a', 'b', 'c']],
    ["SDSS's marks", '#Table1\nid,mag\n1,2.5\n#Table2\nname,n\nrows,1\n', ['name', 'n']],
  ])('a second table after %s stays apart', async (_, content, names) => {
    const first = await read(file(content));
    expect(first).toMatchObject(FIRST);
    expect(first.notes).toMatch(/2 tables.*Not read: table 2.*--from-table/);
    expect((await read(file(content), { fromTable: '2' })).names).toEqual(names);
  });

  test.each(['id,mag\n1,2.5\nn,z\n7,0.5\n', '#id,mag\n1,2.5\n\n#n,z\n7,0.5\n'])(
    '%j is asked about',
    async (content) => {
      expect(await failure(read(file(content)))).toMatch(/^ambiguous-file.*--from-table.*--header/);
      expect(await read(file(content), { fromTable: '1' })).toMatchObject(FIRST);
      expect((await read(file(content), { fromTable: '2' })).rows).toEqual([['7', '0.5']]);
      expect((await read(file(content), { header: true })).rows.at(-1)).toEqual(['7', '0.5']);
    },
  );
});

test('a second table is found far into a file, and limits apply to the table that is read', async () => {
  const rows = Array.from({ length: 30_000 }, (_, i) => `star ${i},${i}.5\n`).join('');
  const content = `name,mag\n${rows}\nhost,z\nM31,0.1\n`;
  expect(await read(content)).toMatchObject({
    types: ['char', 'double'],
    rows: { length: 30_000 },
  });
  expect((await read(content, { fromTable: '2', maxRows: 5 })).rows).toEqual([['M31', '0.1']]);
  expect(await failure(read(content, { maxRows: 5 }))).toMatch(/^too-large/);
});

test.each([
  ['name,type\nVega,A0\n\nid,mag\n1,2.5\n', [['Vega', 'A0']]],
  ['id,mag\n1,2.5\n\nkey,text\nsource,ours\n', [['1', '2.5']]],
  ['id,mag\n1,2.5\n\nn,z\n', [['1', '2.5']]],
  ['mag\n1.5\n\nz\n0.5\n', [['1.5']]],
])('%j holds two tables', async (content, rows) => {
  expect(await read(content)).toMatchObject({ rows, notes: expect.stringContaining('2 tables') });
});

test.each([
  'name,type\nVega,A0\n\nRigel,B8\nDeneb,A2\n',
  'name,mag\nVega,1\nRigel,faint\nDeneb,2\n',
  'name,mag\n\nVega,1\n\nRigel,faint\n\nDeneb,2\n',
  'name,mag\nVega,1\n\nRigel,<2\nDeneb,2\n',
  'name,mag\nVega,1\n\nname,mag\nRigel,3\nDeneb,2\n',
])('%j holds one table', async (content) => {
  expect((await read(content)).rows.map(([name]) => name)).toEqual(['Vega', 'Rigel', 'Deneb']);
});

test.each([
  'name,type\nVega,A0\n\nhost,kind\nM31,spiral\n',
  'Star,Class\nVega,A0\n\nHost,Kind\nM31,spiral\n',
  'star\tgroup\nVega\tA0\n# galaxies\nID\tShape\nM31\tspiral\n',
])('%j may hold two tables of text, and is asked about', async (content) => {
  expect(await failure(read(content))).toMatch(/^ambiguous-file.*line 4.*--from-table.*--header/);
  expect((await read(content, { fromTable: '1' })).rows).toEqual([['Vega', 'A0']]);
  expect((await read(content, { fromTable: '2' })).rows).toEqual([['M31', 'spiral']]);
  expect((await read(content, { header: true })).rows).toHaveLength(3);
});

test.each([
  ['a,b\n1,2', ',', ';'],
  ['a b\n1 2', ' ', ','],
  ['a;b\n1;2', ';', ' '],
  ['star\tclass\nVega\tA0', '\t', ','],
  ['star,class\nVega,A0', ',', ','],
])('the table %j is not skipped as titles', async (first, delimiter, later) => {
  const second = 'x,y,z\n1,2,3\n4,5,6\n7,8,9\n'.replaceAll(',', later);
  const content = `${first}\n\n${second}`;
  const [names, row] = first.split('\n').map((line) => line.split(delimiter));
  expect(await failure(read(content))).toMatch(/^ambiguous-file.*line 1.*--skip 3.*--footer/);
  expect((await read(content, { skip: 3 })).names).toEqual(['x', 'y', 'z']);
  const earlier = await read(content, { delimiter, skip: 0, footer: 4 });
  expect(earlier).toMatchObject({ names, rows: [row] });
});

test('a file of too many tables is refused', async () => {
  const content = 'a,b\n1,2\n\nc,d\n3,4\n\n'.repeat(5001);
  expect(await failure(read(content))).toMatch(/^too-large: .*10,000 tables/);
});

test('a footer is not a table', async () => {
  const { rows } = await read('a,b\n1,2\n3,4\n\nby,Ann\nat,Leiden\n', { footer: 2 });
  expect(rows).toHaveLength(2);
});

describe('RDB', () => {
  const RDB =
    '# stars\n\nid\tcode\tflux\tnone\tempty\n5N\t3s<\tN> In band V\tN\tS\n' +
    '007\t12\t1.5\t\t\n  # cloudy\n8\t1.50\t2\t\t\n';

  test('has the types and descriptions that it declares', async () => {
    const { table, types, rows } = await read(RDB);
    expect(types).toEqual(['long', 'char', 'double', 'double', 'char']);
    expect(table.fields[2].description).toBe('In band V');
    expect(table.untyped).toEqual([]);
    expect(rows).toEqual([
      ['7', '12', '1.5', null, null],
      ['8', '1.50', '2', null, null],
    ]);
  });

  test.each([
    ['a\tb\nN\tS\n', []],
    ['a\nN\n1\n', [['1']]],
    ['a\tb\nS\tS\n1\tx\n', [['1', 'x']]],
    [
      'a\tb\nN\tS\nE\tW\n',
      [
        ['N', 'S'],
        ['E', 'W'],
      ],
    ],
  ])('%j has the rows %j', async (content, rows) => {
    expect((await read(content)).rows).toEqual(rows);
  });

  test('refuses text in a column of numbers, and holds the limits', async () => {
    expect(await failure(read(RDB.replace('\t2\t', '\tfaint\t')))).toMatch(
      /^bad-file: t.csv, line 7, column "flux"/,
    );
    expect(await failure(read(RDB, { maxRows: 1 }))).toMatch(/^too-large/);
    expect(await failure(read(RDB, { maxColumns: 4 }))).toMatch(/^too-large/);
  });
});
