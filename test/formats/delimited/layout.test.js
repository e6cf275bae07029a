// Tests how a delimited file's separator, header and first row are detected.
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { failure, read, useFolder } from '../read/text/support.js';

useFolder();

const CLEAN = 'name,mag,code\nVéga,-0.5,007\nMüller,12.25,100\n';
const TABLE = {
  names: ['name', 'mag', 'code'],
  types: ['unicodeChar', 'double', 'char'],
  rows: [
    ['Véga', '-0.5', '007'],
    ['Müller', '12.25', '100'],
  ],
};
const [HEADER, FIRST, SECOND] = CLEAN.split('\n');
const separated = (separator) => CLEAN.replaceAll(',', separator);

describe('a file as people save it gives the clean table', () => {
  test.each(
    Object.entries({
      'a byte-order mark': `\ufeff${CLEAN}`,
      'UTF-16 with tabs': iconv.encode(separated('\t'), 'utf-16le', { addBOM: true }),
      'UTF-16 without a mark': iconv.encode(CLEAN, 'utf-16be'),
      'Windows-1252': iconv.encode(CLEAN, 'windows-1252'),
      gzip: gzipSync(CLEAN),
      'accents apart from their letters': CLEAN.normalize('NFD'),
      CRLF: CLEAN.replaceAll('\n', '\r\n'),
      CR: CLEAN.replaceAll('\n', '\r'),
      'no last line end': CLEAN.trim(),
      'Ctrl-Z': `${CLEAN}\x1a`,
      'semicolons and decimal commas': separated(';').replaceAll('.', ','),
      bars: separated(' | '),
      'aligned columns': separated('   ').replace(/^(?=.)/gm, '  '),
      'a sep= line': `sep=:\n${separated(':')}`,
      'stray spaces': separated(' , '),
      'no-break spaces': separated('\u00a0,\u00a0'),
      'quotes everywhere': CLEAN.replace(/[^,\n]+/g, '"$&"'),
      'a trailing separator': CLEAN.replaceAll('\n', ',\n'),
      'one on the rows alone': `${HEADER}\n${FIRST},\n${SECOND},\n`,
      'one on the header alone': `${HEADER},\n${FIRST}\n${SECOND}\n`,
      'blank rows': `\n${HEADER}\n\n${FIRST}\n  \n,,\n${SECOND}\n,,\n\n`,
      'a title': `Bright stars\n\n${CLEAN}`,
      'a padded title': `Bright stars,,\n,,\n${CLEAN}`,
      'a title with commas and quotes': `"Bright" stars, 2024\nSource: ours, theirs, yours, all\n${CLEAN}`,
      'names of groups above the header': `Star,,\n${CLEAN}`,
      comments: `# made, "by hand\n#\n${HEADER}\n${FIRST}\n# a, b, c\n${SECOND}\n#end\n`,
      'a comment as wide as the table': `# one, two, three\n${CLEAN}`,
      'a commented header': `# Bright stars\n# ${CLEAN}`,
      'two files end to end': `${HEADER}\n${FIRST}\n\ufeff${HEADER}\n${SECOND}\n`,
      'a code fence': `\`\`\`csv\n${CLEAN}\`\`\`\n`,
      Markdown:
        '| name | mag | code |\n|---|--:|---|\n| Véga | -0.5 | 007 |\n| Müller | 12.25 | 100 |\n',
    }),
  )('%s', async (_, content) => expect(await read(content)).toMatchObject(TABLE));
});

test('aligned columns under a title', async () => {
  expect(await read(`Bright stars\n${separated('  ')}`, { name: 't.txt' })).toMatchObject(TABLE);
});

test("VizieR's row of units and its rule", async () => {
  const { table, rows } = await read(
    '#RESOURCE\n\nRA\tName\tPlx\ndeg\t \tmas/yr\n-----\t---\t---\n010.5\tM 31\t1.5\n',
  );
  expect(table.fields.map(({ unit }) => unit)).toEqual(['deg', undefined, 'mas/yr']);
  expect(rows).toEqual([['010.5', 'M 31', '1.5']]);
});

test.each([
  ['one column', 'Star name\nAlpha Cen\nHD 1\n', ['Star name'], [['Alpha Cen'], ['HD 1']]],
  ['one column of decimal commas', 'mag\n1,5\n2\n', ['mag'], [['1.5'], ['2']]],
  ['one column under a title', 'Bright stars\n\nmag\n1\n', ['mag'], [['1']]],
  ["NumPy's savetxt", '# ra dec\n1.5 2.5\n', ['ra', 'dec'], [['1.5', '2.5']]],
  [
    'a first row that is no row of units',
    'band,mag\nK,-\nJ,2\n',
    ['band', 'mag'],
    [
      ['K', null],
      ['J', '2'],
    ],
  ],
  ['a header alone', 'a;b\n', ['a', 'b'], []],
  [
    'nothing but text',
    'a,b\nx,\ny,z\n',
    ['a', 'b'],
    [
      ['x', null],
      ['y', 'z'],
    ],
  ],
  ['unnamed and repeated columns', ',a,a\n0,x,y\n', ['col1', 'a', 'a_2'], [['0', 'x', 'y']]],
  ['a column called #', '#,a\n1,x\n', ['#', 'a'], [['1', 'x']]],
  [
    'values that start with #',
    'c,n\n#ff0000,1\n# x,2\n',
    ['c', 'n'],
    [
      ['#ff0000', '1'],
      ['# x', '2'],
    ],
  ],
  [
    'an empty string beside NULL',
    'a,b\n"",1\n,2\nx,3\n',
    ['a', 'b'],
    [
      ['', '1'],
      [null, '2'],
      ['x', '3'],
    ],
  ],
  ['a quote within a value', 'a,b\n12"30,1\n', ['a', 'b'], [['12"30', '1']]],
  [
    'TSV without quoting',
    'a\tb\n"x" y\t1\n"z\t2\n',
    ['a', 'b'],
    [
      ['"x" y', '1'],
      ['"z', '2'],
    ],
  ],
  [
    'TSV with escapes',
    'a\tb\nx\\ty\\\\\t1\n\\N\t2\n',
    ['a', 'b'],
    [
      ['x\ty\\', '1'],
      [null, '2'],
    ],
  ],
  ['TSV with paths', 'a\tb\nC:\\temp\\new\t1\n', ['a', 'b'], [['C:\\temp\\new', '1']]],
])('%s', async (_, content, names, rows) =>
  expect(await read(content)).toMatchObject({ names, rows }),
);

test.each([
  ['a,b\n1,2\n3\n', /^bad-file: t.csv, line 3: The row "3" has 1 value, not 2/],
  ['a,b\n"x\ny",2\n3,4,5\n6,7\n', /^bad-file: t.csv, line 4: .* 3 values, not 2/],
  ['a,b\n1,2,3\n4,5,6\n', /^bad-file: t.csv, line 2: .* 3 values, not 2/],
  ['a,b\nx,y,z\nu,v,w\n', /^bad-file: t.csv, line 2: .* 3 values, not 2/],
  ['a,b,c\n1,2\n3,4\n', /^bad-file: t.csv, line 2: .* 2 values, not 3/],
  ['a,b,c\n1,x,\n2,Smith, J,\n3,y,\n', /^bad-file: t.csv, line 3/],
  ['a,b\n1,2\n3,"x\n4,5\n', /^bad-file: t.csv, line 3: A quote is never closed/],
  ['a,b\n1,"x"y\n', /^bad-file: t.csv, line 2: Text follows a closing quote/],
  ['# nothing here\n', /^bad-file: .* no table/],
])('%j is refused', async (content, error) => expect(await failure(read(content))).toMatch(error));

test.each([
  [
    '1,2.5\n3,4.5\n',
    'line 1.*--no-header',
    { header: false },
    [
      ['1', '2.5'],
      ['3', '4.5'],
    ],
  ],
  ['x,2020\ny,5\n', 'line 1.*--header', { header: true }, [['y', '5']]],
  [
    'a,b\nx,1\ny,2\nTotal,3\n',
    'line 4.*--footer',
    { footer: 1 },
    [
      ['x', '1'],
      ['y', '2'],
    ],
  ],
  [
    iconv.encode('a,b\nВега,1\n', 'cp1251'),
    'line 2.*--encoding',
    { encoding: 'cp1251' },
    [['Вега', '1']],
  ],
  [
    iconv.encode('a,b\nŁódź,1\n', 'cp1250'),
    'line 2.*--encoding',
    { encoding: 'cp1250' },
    [['Łódź', '1']],
  ],
  [
    iconv.encode('a,b\nVéga,1\n', 'macintosh'),
    'line 2.*--encoding',
    { encoding: 'macintosh' },
    [['Véga', '1']],
  ],
])('%# ambiguous until a flag settles it', async (content, message, options, rows) => {
  expect(await failure(read(content))).toMatch(new RegExp(`^ambiguous-file: .*${message}`));
  expect((await read(content, options)).rows).toEqual(rows);
});

test('a stray byte in UTF-8 is not taken for a code page', async () => {
  const content = Buffer.concat([Buffer.from(CLEAN), iconv.encode('Zoë,1,1\n', 'latin1')]);
  expect(await failure(read(content))).toMatch(/^ambiguous-file: t.csv, line 4/);
});

test('limits are held', async () => {
  expect(await failure(read(CLEAN, { maxRows: 1 }))).toMatch(/^too-large/);
  expect(await failure(read(CLEAN, { maxColumns: 2 }))).toMatch(/^too-large/);
});

test.each(['utf-8', 'utf-16le'])(
  'quoted text survives the borders of blocks in %s',
  async (encoding) => {
    const piece = fc.constantFrom('a', '"', ',', '\n', '\r\n', '\\', '\t', ' ', 'é', '𝛼');
    const texts = fc.sample(fc.string({ unit: piece, minLength: 1, maxLength: 40 }), {
      seed: 1,
      numRuns: 500,
    });
    const rows = Array.from({ length: 20_000 }, (_, i) => [`${i}`, texts[i % texts.length]]);
    rows[10_000][1] = 'long "é"\n'.repeat(100_000);
    const lines = rows.map(([id, text]) => `${id},"${text.replaceAll('"', '""')}"\r\n`);
    const found = await read(iconv.encode(`id,text\r\n${lines.join('')}`, encoding));
    expect(JSON.stringify(found.rows) === JSON.stringify(rows)).toBe(true);
  },
);

test('a damaged file is read, or refused with one of our errors', async () => {
  const samples = [
    CLEAN,
    '{"metadata":[{"name":"a","datatype":"int","arraysize":"2x*"}],"data":[[[[1,2]]],[null]]}',
    '# %ECSV 1.0\n# ---\n# datatype:\n# - {name: a, datatype: int8}\n# - {name: b, datatype: string}\na b\n1 "x"\n',
  ];
  const edit = fc.tuple(fc.nat(120), fc.nat(3), fc.constantFrom('', ...'",;\t\n\r #-[]{}:*&!\\0é'));
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom(...samples),
      fc.array(edit, { maxLength: 4 }),
      async (sample, edits) => {
        const damaged = edits.reduce(
          (text, [at, cut, put]) => text.slice(0, at) + put + text.slice(at + cut),
          sample,
        );
        expect(await failure(read(damaged))).toMatch(/^(no error|bad-file|ambiguous-file)/);
      },
    ),
    { seed: 1, numRuns: 300 },
  );
});

test.each([
  'Bright stars, 2024\nname,mag\nVega,0.03\nRigel,0.13\n',
  '"Bright stars","2024"\n\nname,mag\nVega,0.03\nRigel,0.13\n',
  '% Stars\n% bright, near\nname,mag\nVega,0.03\nRigel,0.13\n',
])('a title with as many commas as a row is passed over: %j', async (text) => {
  expect(await read(text)).toMatchObject({ names: ['name', 'mag'], types: ['char', 'double'] });
});

test('of two rows of names, a flag says which is the header', async () => {
  const text = 'place,place\nra,dec\n1.5,2.5\n';
  expect(await failure(read(text))).toMatch(/^ambiguous-file: .*line 2: "ra", "dec".*--skip 1/);
  expect((await read(text, { skip: 1 })).names).toEqual(['ra', 'dec']);
  expect((await read(text, { header: true })).rows).toHaveLength(2);
});

test.each([
  'name,mag\nVega,faint\nRigel,0.13\n',
  'name, mag\nVega,faint\nRigel,0.13\n',
  'star name, code, mag\nVega,007,<1\nRigel,12,0.13\n',
  'name,ra,dec\nVega,tbd,tbd\nRigel,1.5,2.5\n',
  'name, ra, dec\nVega,NaN,inf\nRigel,1.5,2.5\n',
])('odd values in the first row stay data: %j', async (text) => {
  expect((await read(text)).rows.map(([name]) => name)).toEqual(['Vega', 'Rigel']);
});
