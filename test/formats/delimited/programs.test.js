// Tests the delimited reader on made-up rows, laid out as particular programs save them.
import iconv from 'iconv-lite';
import { describe, expect, test } from 'vitest';
import { failure, read, useFolder } from '../read/text/support.js';

useFolder();

const column = async (...file) => (await read(...file)).rows.map(([first]) => first);

test.each(['\t', ';'])('VizieR with %j gives units, UCDs and descriptions', async (separator) => {
  const table = ['logM,Obs', '[Msun],"Y:M:D"', '-----,----------', ' 9.10,1999-01-02', ''];
  const {
    table: { fields },
    rows,
  } = await read(
    '#RESOURCE=yCat\n#Column\tlogM\t(F5.2)\t? Mass; "total"\t[ucd=phys.mass;meta.main]\n' +
      `#Column\tObs\t(A10)\tDate\n${table.join('\n').replaceAll(',', separator)}`,
  );
  expect(fields).toMatchObject([
    { name: 'logM', unit: '[Msun]', ucd: 'phys.mass;meta.main', description: '? Mass; "total"' },
    { name: 'Obs', unit: 'Y:M:D', xtype: 'timestamp', description: 'Date' },
  ]);
  expect(rows).toEqual([['9.10', '1999-01-02']]);
});

test("Gaia's ECSV has a bare null for missing text", async () => {
  const { rows } = await read(
    "# %ECSV 1.0\n# ---\n# delimiter: ','\n# datatype:\n# - {name: lib, datatype: string}\n" +
      '# - {name: pm, datatype: float64}\nlib,pm\nnull,null\n"MARCS",1.5\n"null",2\n',
  );
  expect(rows).toEqual([
    [null, null],
    ['MARCS', '1.5'],
    ['null', '2'],
  ]);
});

test.each([
  ['German', 'WAHR;#WERT!\r\nFALSCH;1.234,5'],
  ['French', 'VRAI;#VALEUR!\r\nFAUX;1\u00a0234,5'],
])('a %s spreadsheet has its own words', async (_, rows) => {
  expect(await read(iconv.encode(`ok;mag\r\n${rows}\r\n`, 'cp1252'))).toMatchObject({
    types: ['boolean', 'double'],
    rows: [
      ['t', null],
      ['f', '1234.5'],
    ],
  });
});

test('a column of decimal commas that one value makes text is reported', async () => {
  expect((await read('a;b\n1,5;1\n2,5;2\nca. 3;3\n')).notes).toContain('"ca. 3" on line 4');
});

test('"" is NULL where nothing else can say so', async () => {
  expect(await column('sp\nA0\n""\nK\n')).toEqual(['A0', null, 'K']);
  expect(await column('sp n\nA0 1\n"" 2\n', { name: 't.txt' })).toEqual(['A0', null]);
});

test('one column may hold semicolons, and one word may still be a title', async () => {
  expect(await column('ucd\nphot.mag;em.opt\nmeta.id;meta.main\n')).toEqual([
    'phot.mag;em.opt',
    'meta.id;meta.main',
  ]);
  expect((await read('Stars\nname;mag\nVega;1\n')).names).toEqual(['name', 'mag']);
});

test('aligned columns with gaps are an error, and not one column of text', async () => {
  const content = 'id   mag  n\n1    2.5  3\n2         4\n';
  expect(await failure(read(content, { name: 't.txt' }))).toMatch(/^bad-file: t.txt, line 3/);
});

describe('quotes in TSV', () => {
  test.each([
    ['are text where nothing calls for them', 'a\tb\n"x"\t1\ny\t2\n', ['"x"', 'y']],
    ['go where a value needs them', 'a\tb\n"x, z"\t1\ny\t2\n', ['x, z', 'y']],
    ['go where every value has them', 'a\tb\n"x"\t1\n"y"\t2\n', ['x', 'y']],
  ])('%s', async (_, content, values) => expect(await column(content)).toEqual(values));
});

test('a row of NULLs is left out with a note, or kept on request', async () => {
  const content = 'a,b\n1,2\n,\n3,4\n';
  expect((await read(content)).notes).toBe('Blank rows left out of the data: 1.');
  expect(await column(content, { verbatim: true })).toEqual(['1', null, '3']);
});

test('the NULs that pad a fixed width go, and one within a value is an error', async () => {
  expect(await column('a,b\nx\0\0,1\n"y\0",2\n')).toEqual(['x', 'y']);
  expect(await failure(read('a,b\nx\0y,1\n'))).toMatch(/line 2, column "a": .* NUL/);
});

test.each(['// saved\n{', '/* a,\nb */ {', '{ // saved\n'])('JSON may start %j', async (start) => {
  const json = '"metadata": [{"name": "a", "datatype": "int"}], "data": [[1]]}';
  expect(await column(start + json)).toEqual(['1']);
});

test('NaN that is kept is not reported as missing', async () => {
  expect(await read('a,b\nNaN,NaN\n1.5,x\n', { nanAsNull: false })).toMatchObject({
    rows: [
      ['NaN', 'NaN'],
      ['1.5', 'x'],
    ],
    notes: '',
  });
});
