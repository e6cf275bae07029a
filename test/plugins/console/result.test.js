// Tests how the console parses and sorts a result.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { readResult } from '../../../src/plugins/console/browser/result/read.js';
import { sortedRows } from '../../../src/plugins/console/browser/result/sort.js';
import { uploadNameFor } from '../../../src/plugins/console/browser/uploads.js';
import { startTestServer } from '../../support/server.js';

let server;
const bytesOf = async (adql, parameters) =>
  Buffer.from(await (await server.sync(adql, { FORMAT: 'json', ...parameters })).arrayBuffer());
const read = (bytes) =>
  readResult(ReadableStream.from([...bytes].map((byte) => Uint8Array.of(byte))));

const ROWS = [
  ['9007199254740993', '1e-07', '"], 12\n}é\\', true, ['-9223372036854775807', '1']],
  ['9007199254740992', 'NaN', '', false, []],
  [null, '-Infinity', null, null, null],
  ['10', null, '007', true, ['2']],
];

beforeAll(async () => {
  server = await startTestServer();
  await server.view(
    'cat.t',
    [
      { name: 'id', datatype: 'long' },
      { name: 'x', datatype: 'double', unit: 'deg' },
      { name: 's', datatype: 'unicodeChar', arraysize: '*' },
      { name: 'b', datatype: 'boolean' },
      { name: 'a', datatype: 'long', arraysize: '*' },
    ],
    String.raw`SELECT * FROM (VALUES
      (9007199254740993, 1e-7::float8, E'"], 12\n}é\\', true, '{-9223372036854775807,1}'::int8[]),
      (9007199254740992, 'NaN', '', false, '{}'), (NULL, '-Infinity', NULL, NULL, NULL),
      (10, NULL, '007', true, '{2}')) AS t(id, x, s, b, a)`,
  );
});

afterAll(() => server.close());

test('reads what the service writes exactly, a byte at a time', async () => {
  const { columns, rows, ending } = await read(await bytesOf('SELECT * FROM cat.t'));
  expect(columns[1]).toMatchObject({ name: 'x', unit: 'deg' });
  expect(rows).toEqual(ROWS);
  expect(ending).toBe('whole');
});

test('tells a cut result from an empty one', async () => {
  const cut = await read(await bytesOf('SELECT * FROM cat.t', { MAXREC: 2 }));
  expect(cut).toMatchObject({ rows: ROWS.slice(0, 2), ending: 'cut' });
  const empty = await read(await bytesOf('SELECT * FROM cat.t WHERE id = 0'));
  expect(empty).toMatchObject({ rows: [], ending: 'whole' });
});

test('never takes part of a result for the whole, or part of a row for a row', async () => {
  const bytes = await bytesOf('SELECT * FROM cat.t');
  for (let length = 0; length < bytes.length; length++) {
    const { rows, ending } = await readResult(ReadableStream.from([bytes.subarray(0, length)]));
    expect(ending).toBe('broken');
    expect(rows).toEqual(ROWS.slice(0, rows.length));
  }
});

test('sorts by all 64 bits, with NULL and NaN last', async () => {
  const result = await read(await bytesOf('SELECT * FROM cat.t'));
  const sorted = (index, descending) =>
    sortedRows(result, index, descending).map((row) => row[index]);
  expect(sorted(0, false)).toEqual(['10', '9007199254740992', '9007199254740993', null]);
  expect(sorted(0, true)).toEqual(['9007199254740993', '9007199254740992', '10', null]);
  expect(sorted(1, false)).toEqual(['-Infinity', '1e-07', 'NaN', null]);
});

test.each([
  ['My targets (2).fits.gz', 'my_targets_2'],
  ['2mass.vot', 't_2mass'],
  ['table.csv', 't_table'],
  ['query.csv', 't_query'],
  ['星.csv', 'file'],
  ['taken.tsv', 'taken_2'],
])('calls an upload of %s %s', (file, name) => {
  expect(uploadNameFor(file, ['taken'])).toBe(name);
});
