// Tests the ways of passing tables to a test server.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startServer } from '../../../src/index.js';
import { administer } from '../../support/database.js';
import { startOnTestDatabase } from '../../support/library.js';
import { tapClient } from '../../support/server.js';

const STARS = new URL('../../../seed/stars.csv', import.meta.url);

let server, client;
beforeAll(async () => {
  server = await startOnTestDatabase({
    tables: [{ name: 'sky.stars', file: STARS, columns: { mag: { unit: 'mag' }, hip: 'long' } }],
    functions: [{ signature: 'twice(x DOUBLE) -> DOUBLE', translation: ([x]) => `2 * ${x}` }],
  });
  client = tapClient(server.url);
});
afterAll(() => server.close());

const select = async (query) => (await client.sync(query, { FORMAT: 'json' })).json();
const typesOf = ({ metadata }) =>
  metadata.map((field) => [field.datatype, field.arraysize, field.xtype].join(' ').trim());

test('a file is loaded with its details, and settings apply', async () => {
  const { metadata, data } = await select('SELECT hip, mag, twice(2) FROM stars WHERE hip = 32349');
  expect(metadata).toMatchObject([{ datatype: 'long' }, { unit: 'mag' }, {}]);
  expect(data).toEqual([[32349, -1.44, 4]]);
});

test('values decide the types, and come back as they were', async () => {
  await server.addTable('values', [
    { id: 1, big: 2n ** 63n - 1n, x: 1, text: 'a\tb\\N', at: new Date(1500), ok: true, none: null },
    { id: 2, big: 5, x: 0.1, text: 'é', at: null, code: '007', wide: 2 ** 31 },
    { id: 3, x: NaN, text: '', ok: false, code: 'NA' },
  ]);
  expect(typesOf(await select('SELECT * FROM test."values"'))).toEqual([
    ...['int', 'long', 'double', 'unicodeChar *', 'char * timestamp', 'boolean'],
    ...['char *', 'char *', 'long'],
  ]);
  const { rows } = await administer(
    server.db.url,
    'SELECT big, x, text, at::text, ok, code FROM test.values ORDER BY id',
  );
  expect(rows.map(Object.values)).toEqual([
    ['9223372036854775807', 1, 'a\tb\\N', '1970-01-01 00:00:01.5', true, null],
    ['5', 0.1, 'é', null, null, '007'],
    [null, NaN, '', null, false, 'NA'],
  ]);
});

test('rows may be arrays, hold arrays, and be described', async () => {
  await server.addTable('my.t', {
    columns: [
      'ra',
      { name: 'dec', unit: 'deg', description: 'North' },
      { name: 'seen', datatype: 'timestamp' },
      ...['flux', 'grid', 'tags'],
    ],
    rows: [[10.5, -3, '2020-01-02T03:04:05', Float64Array.of(0.5, 2), [[1, 2, 3]], ['a', 'bcd']]],
  });
  const result = await select('SELECT * FROM my.t WHERE DISTANCE(ra, dec, 10, -3) < 1');
  expect(typesOf(result).slice(2)).toEqual(['char * timestamp', 'double *', 'int 3x*', 'char 3x*']);
  expect(result.metadata[1]).toMatchObject({ unit: 'deg', description: 'North' });
  expect(result.data[0].slice(0, 4)).toEqual([10.5, -3, '2020-01-02T03:04:05', [0.5, 2]]);
});

test("one of a file's tables is chosen by name or number", async () => {
  const file = new URL('../../formats/fixtures/several.fits', import.meta.url);
  await server.addTable('chosen', { file, fromTable: 4 });
  expect((await select('SELECT * FROM chosen')).data).toEqual([[4]]);
  await expect(server.addTable('chosen', { file, fromTable: 'x' })).rejects.toThrow('no table "x"');
  await expect(server.addTable('chosen', { rows: [], fromTable: 1 })).rejects.toThrow('a `file`');
});

test('a table is replaced, also by an empty one', async () => {
  await server.addTable('again', [{ a: 1 }]);
  await server.addTable('again', { columns: { b: 'double' }, rows: [] });
  expect(await select('SELECT * FROM again')).toMatchObject({
    metadata: [{ name: 'b' }],
    data: [],
  });
});

test("a lasting database's own tables are never replaced", async () => {
  await administer(server.db.url, 'CREATE TABLE test.theirs AS SELECT 1 AS a');
  await expect(server.addTable('theirs', [{ a: 2 }])).rejects.toThrow('did not make');
  const { rows } = await administer(server.db.url, 'TABLE test.theirs');
  expect(rows).toEqual([{ a: 1 }]);
});

test('details of a column that is not there are refused', async () => {
  const source = { rows: [{ flux: 1, b: 2 }], columns: { flx: { unit: 'Jy' } } };
  await expect(server.addTable('t', source)).rejects.toThrow('Did you mean `flux`?');
});

test.each([
  [{ t: [{ a: 1 }, { a: 'x' }] }, 'Table `t`, row 2, column "a": The value is text'],
  [{ t: [{ a: 1n }, { a: 0.5 }] }, 'The value is double, and those before it are bigint'],
  [{ t: [{ a: 2n ** 63n }] }, 'is not an integer of type long'],
  [{ t: [{ a: {} }] }, 'No column can hold a value of the type object'],
  [{ t: [{ a: new Date(NaN) }] }, 'The Date is invalid'],
  [{ t: [[1, 2]] }, 'There are no columns'],
  [{ t: [] }, 'There are no columns'],
  [{ t: { columns: ['a'], rows: [[1, 2]] } }, 'row 1: The row has 2 values, for 1 columns'],
  [{ t: { columns: ['a', 'a'], rows: [] } }, 'given twice'],
  [{ t: { columns: { a: 'number' }, rows: [] } }, 'columns.0.datatype`: expected one of'],
  [{ t: { row: [] } }, 'Did you mean `rows`?'],
  [{ t: null }, 'expected either `file` or `rows`'],
  [{ t: 'a.csv', 'test.T': 'b.csv' }, 'given twice'],
  [[{ rows: [{ a: 1 }] }], 'Bad table 1, at `name`'],
  ['a.csv', '`tables` must be an object'],
])('a mistake in the tables is named: %#', async (tables, message) => {
  await expect(startServer({ tables })).rejects.toThrow(message);
});
