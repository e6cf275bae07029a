// Checks that a query result is the same table after it is imported or uploaded again.
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { tabledata, votable } from '../../formats/read/support.js';
import { startTestServer } from '../../support/server.js';

const TIME = { datatype: 'char', arraysize: '*', xtype: 'timestamp' };
const SCALARS = {
  id: [{ datatype: 'long' }, ['9007199254740993', null, '-9223372036854775808', '0']],
  'V-Mag, "x"': [{ datatype: 'double' }, [1e-300, 0.1, null, '-Infinity']],
  ok: [{ datatype: 'boolean' }, [true, null, false, true]],
  seen: [TIME, ['2020-01-02T03:04:05.123456', '1858-11-17T00:00:00', null, null]],
  code: [{ datatype: 'char', arraysize: '*' }, ['007', '"x"', null, 'NA']],
  note: [{ datatype: 'unicodeChar', arraysize: '*' }, ['a\tb\nc\\', '# 星, 𝛼; y', '\\N', null]],
};
const DECLARED = {
  single: [{ datatype: 'float', unit: 'km/s', ucd: 'phys.veloc' }, [1.1, null, 3e38, 0]],
  'Δλ𝛼': [{ datatype: 'double', unit: 'µm', description: 'Ångström' }, [1, 2, 3, 4]],
  small: [{ datatype: 'short', description: 'a: <b> & c' }, [-32768, null, 32767, 0]],
  until: [TIME, ['infinity', '-infinity', null, '9999-12-31T23:59:59']],
  pair: [{ datatype: 'double', arraysize: '2', xtype: 'point' }, [[1, 2], null, [3, 4], [5, 6]]],
  list: [{ datatype: 'int', arraysize: '*' }, [[1], [2, 3], [4], [5]]],
};

let server;
let tables = 0;
beforeAll(async () => (server = await startTestServer()));
afterAll(() => server.close());

async function make(columns) {
  const metadata = Object.entries(columns).map(([name, [field]]) => ({ name, ...field }));
  const data = [0, 1, 2, 3].map((row) => Object.values(columns).map(([, values]) => values[row]));
  const name = `trip.t${++tables}`;
  await server.import(name, JSON.stringify({ metadata, data }));
  return name;
}

async function contents(table) {
  const { metadata, data } = await (
    await server.sync(`SELECT * FROM ${table}`, { FORMAT: 'json' })
  ).json();
  const meanings = metadata.map(({ name, unit, ucd, description }) => [
    name,
    unit,
    ucd,
    description,
  ]);
  return { meanings, data };
}

async function again(table, FORMAT) {
  const response = await server.sync(`SELECT * FROM ${table}`, { FORMAT });
  const path = join(server.dataDir, 'result');
  await writeFile(path, Buffer.from(await response.arrayBuffer()));
  const copy = `trip.t${++tables}`;
  await server.import(copy, [path]);
  expect(await contents(copy)).toEqual(await contents(table));
}

describe.each([
  'votable',
  'votable/b',
  'votable/b2',
  'json',
  'fits',
  'parquet',
  'ecsv',
  'csv',
  'tsv',
])('%s', (format) => {
  test('many columns', async () => {
    await again(await make(/^[ct]sv/.test(format) ? SCALARS : { ...SCALARS, ...DECLARED }), format);
  });

  test('one column with NULLs', async () => {
    const values = [null, 'a;b', 'c;d', null];
    await again(await make({ x: [{ datatype: 'char', arraysize: '*' }, values] }), format);
  });
});

test('a time that is appended may be longer than those that made its column', async () => {
  const field = '<FIELD name="t" datatype="char" arraysize="19" xtype="timestamp"/>';
  await server.import('trip.times', votable(field, tabledata([['2020-01-01T00:00:00']])));
  await server.import('trip.times', 't\n2021-01-01T00:00:00.5\n', { mode: 'append' });
  const result = await (await server.sync('SELECT * FROM trip.times')).text();
  expect(result).toContain('<TD>2021-01-01T00:00:00.5</TD>');
});

test('"-0" in an array of strings stays a string in JSON', async () => {
  const table = await make({ x: [{ datatype: 'char', arraysize: '2x*' }, Array(4).fill(['-0'])] });
  expect((await contents(table)).data[0]).toEqual([['-0']]);
});

test('an upload says which rows it left out', async () => {
  const form = new FormData();
  const parameters = { LANG: 'ADQL', QUERY: 'SELECT * FROM TAP_UPLOAD.t', UPLOAD: 't,param:f' };
  for (const [name, value] of Object.entries(parameters)) form.set(name, value);
  form.set('f', new Blob(['a,b\n1,2\n,\n']), 't.csv');
  expect(await (await server.post('/tap/sync', form)).text()).toMatch(
    /UPLOAD_NOTE.*Blank rows.*: 1/,
  );
});

describe('as text, with its types', () => {
  const metadata = [
    { name: 'id', datatype: 'long' },
    { name: 'V-Mag, "raw"', datatype: 'double' },
    { name: 'ok', datatype: 'boolean' },
    { name: 'seen', datatype: 'char', arraysize: '*', xtype: 'timestamp' },
    { name: 'note', datatype: 'unicodeChar', arraysize: '*' },
  ];
  const data = [
    ['-9223372036854775808', 1e21, true, '2024-02-29T23:59:59.000001', 'α, "β"\tC:\\new\r\nline'],
    [1, 0.1, false, '1999-12-31T00:00:00', '#1'],
    [2, '-Infinity', null, null, 'NA'],
    ['9007199254740993', null, true, null, null],
  ];

  beforeAll(() => server.import('own.original', JSON.stringify({ metadata, data })));

  const fetchAs = async (table, format) =>
    (await server.sync(`SELECT * FROM own.${table} ORDER BY id`, { FORMAT: format })).text();

  test.each(['csv', 'tsv', 'ecsv', 'json'])(
    'our own %s reads back as the same table',
    async (format) => {
      await server.import(`own.${format}`, await fetchAs('original', format));
      const original = await fetchAs('original', 'json');
      expect(original).toContain('[9007199254740993,null,true,null,null]');
      expect(await fetchAs(format, 'json')).toBe(original);
    },
  );
});
