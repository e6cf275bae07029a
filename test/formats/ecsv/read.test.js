// Tests the ECSV reader on types, metadata and faulty files.
import { expect, test } from 'vitest';
import { failure, read, useFolder } from '../read/text/support.js';

useFolder();

// In the form that astropy 5 writes.
const ECSV = `# %ECSV 1.0
# ---
# datatype:
# - name: flux
#   unit: erg / (cm2 s)
#   datatype: float32
#   description: In band
#   meta: {ucd: phot.flux}
# - {name: the name, datatype: string}
# - {name: big, datatype: uint64}
# - {name: grid, datatype: string, subtype: 'int16[2,3]'}
# - {name: seen, datatype: string}
# - {name: z, datatype: complex128}
# - {name: ok, datatype: bool}
# meta: !!omap
# - {description: Some sources}
# - __serialized_columns__:
#     seen:
#       __class__: astropy.time.core.Time
#       format: isot
#       scale: tt
#       value: !astropy.table.SerializedColumn {name: seen}
# schema: astropy-2.0
flux "the name" big grid seen z ok
1.5 "α Cen" 18446744073709551615 [[1,2,3],[4,5,null]] 2020-01-01T00:00:00.500 (1e-05-2j) True
nan 007 1 "" "" 3j False
"" "" "" "" "" "" ""
`;

test('types, metadata and values', async () => {
  const { table, types, rows } = await read(ECSV);
  expect(types).toEqual([
    'float',
    'unicodeChar',
    'char',
    'short[3x2]',
    'timestamp',
    'doubleComplex',
    'boolean',
  ]);
  expect(table.description).toBe('Some sources');
  expect(table.fields[0]).toMatchObject({
    unit: 'erg/(cm**2.s)',
    ucd: 'phot.flux',
    description: 'In band',
  });
  expect(table.fields[4].timesys.timescale).toBe('TT');
  expect(rows).toEqual([
    [
      '1.5',
      'α Cen',
      '18446744073709551615',
      '{{1,2,3},{4,5,NULL}}',
      '2020-01-01T00:00:00.500',
      '{1e-05,-2}',
      't',
    ],
    [null, '007', '1', null, null, '{0,3}', 'f'],
    Array(7).fill(null),
  ]);
});

test('commas, CRLF and a byte-order mark', async () => {
  const lines = [
    '\ufeff# %ECSV 1.0',
    '# ---',
    "# delimiter: ','",
    '# datatype:',
    '# - {name: a, datatype: uint64}',
    '# - {name: b, datatype: string}',
    'a,b',
    '1,x y',
    ',',
  ];
  expect(await read(lines.join('\r\n'))).toMatchObject({
    types: ['long', 'char'],
    rows: [
      ['1', 'x y'],
      [null, null],
    ],
  });
});

test.each([
  ['1.5 "α', 'bright "α', 'line 25, column "flux": "bright" is not a number'],
  [' 3j False', ' 3j', 'line 26: The row'],
  ['flux "the name" big', 'flux big "the name"', 'line 24: Column 2 is "big" here'],
  ['float32', 'float33', 'column "flux": The datatype "float33"'],
  ['{ucd: phot.flux}', '{ucd: [', 'not valid YAML'],
])('%s changed to %s is refused', async (from, to, message) => {
  expect(await failure(read(ECSV.replace(from, to)))).toContain(message);
});

test('JSON strings lose their quotes and escapes, and other JSON stays as it is', async () => {
  const head =
    '# %ECSV 1.0\n# ---\n# datatype:\n# - {name: a, datatype: string, subtype: json}\na\n';
  const cells = ['"""Star 1"""', String.raw`"""\u03b1 \""Cen\"""""`, 'null', '"{""k"":[1]}"', '2'];
  expect(await read(head + cells.join('\n'))).toMatchObject({
    types: ['unicodeChar'],
    rows: [['Star 1'], ['α "Cen"'], [null], ['{"k":[1]}'], ['2']],
  });
  expect(await failure(read(`${head}"""x"`))).toMatch(/line 6, column "a": .* is not JSON/);
});

test.each(['#    SELECT id\n#    FROM t', '#    \n#        SELECT a: b\n#    FROM t'])(
  "the query in the header of ESA's files may be %j",
  async (query) => {
    const head = "# %ECSV 1.0\n# ---\n# delimiter: ','\n# datatype:\n# -\n#   name: id\n";
    const meta = `#   datatype: int64\n# meta:\n#   QUERY: \n#   |\n${query}\n#   JOBID: 1\n`;
    expect(await read(`${head}${meta}id\n1\n`)).toMatchObject({ types: ['long'], rows: [['1']] });
  },
);
