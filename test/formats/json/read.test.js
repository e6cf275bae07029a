// Tests the reader of TAP services' JSON results.
import { expect, test } from 'vitest';
import { failure, read, useFolder } from '../read/text/support.js';

useFolder();

const METADATA = JSON.stringify([
  { name: 'id', datatype: 'long', arraysize: null, ucd: 'meta.id', description: 'Its number' },
  { name: 'name', datatype: 'char', arraysize: '3' },
  { name: 'mag', datatype: 'float', unit: 'mag' },
  { name: 'seen', datatype: 'char', arraysize: '*', xtype: 'timestamp' },
  { name: 'grid', datatype: 'double', arraysize: '2x*' },
]);
const DATA = String.raw`[
[9007199254740993, "\u03b1 \"C\"\n", 1.5, "2024-01-01T00:00:00.000001+01:00", [[1, "NaN"], [3, null]]],
[null, "", "NaN", null, []]
]`;
const ROWS = [
  ['9007199254740993', 'α "C"\n', '1.5', '2023-12-31 23:00:00.000001', '{{1,NaN},{3,NULL}}'],
  [null, '', null, null, '{}'],
];
const WHOLE = `{"metadata": ${METADATA},\n"data": ${DATA}}`;
const oneColumn = (datatype, data) =>
  `{"metadata":[{"name":"a","datatype":"${datatype}"}],\n"data":${data}}`;

test('values are exact, and declarations are kept unless the values belie them', async () => {
  const { table, rows } = await read(WHOLE);
  expect(rows).toEqual(ROWS);
  expect(table.overflowed).toBe(false);
  expect(table.fields.slice(0, 3)).toEqual([
    { name: 'id', datatype: 'long', ucd: 'meta.id', description: 'Its number' },
    { name: 'name', datatype: 'unicodeChar', arraysize: '*' },
    { name: 'mag', datatype: 'float', unit: 'mag' },
  ]);
});

test('keys may come in any order, among others, and with what editors add', async () => {
  const { table, rows } = await read(
    `\ufeff{"data": ${DATA}, // rows\r\n"extra": {"a": [1]}, "metadata": ${METADATA}, "overflow": true,}`,
  );
  expect([rows, table.overflowed]).toEqual([ROWS, true]);
});

test("TAP 1.0's names of types", async () => {
  expect((await read(oneColumn('BIGINT', '[]'))).types).toEqual(['long']);
  expect((await read(oneColumn('adql:TIMESTAMP', '[]'))).types).toEqual(['timestamp']);
});

test('a file that is cut anywhere is an error', async () => {
  for (let length = 2; length < WHOLE.length; length += length < WHOLE.length - 30 ? 7 : 1) {
    expect(await failure(read(WHOLE.slice(0, length)))).toMatch(/^bad-file: .* ends before/);
  }
});

test('rows survive the borders of blocks', async () => {
  const rows = Array.from({ length: 20_000 }, (_, i) => [`é"\\${i}`]);
  const found = await read(oneColumn('char', JSON.stringify(rows)));
  expect(JSON.stringify(found.rows) === JSON.stringify(rows)).toBe(true);
});

test.each([
  [oneColumn('int', '[[1],\n[1.5]]'), 'line 3, row 2, column "a": "1.5" is not an integer'],
  [oneColumn('int', '[[1, 2]]'), 'line 2, row 1: The row has 2 values, for 1 columns'],
  [oneColumn('char', '[["\\u0000"]]'), 'NUL'],
  [oneColumn('int', '[[1] [2]]'), 'line 2: The JSON has "[2]]}" where a comma or ] should be'],
  [oneColumn('int', '[]') + '{}', 'where the end of the file should be'],
  [oneColumn('int', '['.repeat(1000)), 'nested'],
  [oneColumn('blob', '[]'), 'column "a": The datatype "blob"'],
  ['[{"a": 1}]', 'has the form'],
  ['{"data": []}', 'no "metadata"'],
  [`{"metadata": ${METADATA}}`, 'no "data"'],
])('refusal %#', async (content, message) => {
  expect(await failure(read(content))).toContain(message);
});
