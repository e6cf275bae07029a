// Tests the Parquet writer by reading its files with DuckDB, which shares no code with it.
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { column, useWriter } from '../write/support.js';

const writer = useWriter();
let duck;
let files = 0;

beforeAll(async () => {
  const instance = await DuckDBInstance.create(':memory:', {
    autoinstall_known_extensions: 'false',
  });
  duck = await instance.connect();
});
afterAll(() => duck.closeSync());

/** Returns a function that runs a query in which FILE stands for the result. */
async function parquet(...args) {
  const path = join(writer.spoolDirectory, `${files++}.parquet`);
  await writeFile(path, await writer.bytes('parquet', ...args));
  return async (query) => (await duck.runAndReadAll(query.replace('FILE', `'${path}'`))).getRows();
}

test.each([
  ['boolean', 'BOOLEAN', [...Array(9).fill('true'), null, 'false', 'true']],
  ['unsignedByte', 'UTINYINT', ['0', '255', null]],
  ['short', 'SMALLINT', ['-32768', null, '32767']],
  ['int', 'INTEGER', [null, '-2147483648']],
  ['long', 'BIGINT', ['-9223372036854775808', '9223372036854775807', null]],
  ['float', 'FLOAT', ['0.1', 'nan', '-inf', null]],
  ['double', 'DOUBLE', ['-0.0', '0.30000000000000004', 'nan', null]],
  ['unicodeChar *', 'VARCHAR', ['', null, 'é😀\n\x01', 'long '.repeat(100)]],
  [
    'timestamp',
    'TIMESTAMP',
    ['2020-01-02 03:04:05.000001', '1969-12-31 23:59:59.999999', 'infinity', '-infinity', null],
  ],
])('holds %s as %s', async (type, duckType, values) => {
  const ask = await parquet([column(type, values)]);
  expect(await ask('SELECT typeof(x), x::text FROM FILE')).toEqual(
    values.map((value) => [duckType, value]),
  );
});

test.each([
  ['int *', ['{1,NULL,3}', '{}', null, '{NULL}'], ['[1, NULL, 3]', '[]', null, '[NULL]']],
  ['double 2x2', ['{{1,2},{3,4}}'], ['[1.0, 2.0, 3.0, 4.0]']],
  ['floatComplex', ['{1,-2}'], ['[1.0, -2.0]']],
  ['bit *', ['{t,f}', '{t}'], ['[true, false]', '[true]']],
  ['char 2x*', ['{ab,NULL}'], ['[ab, NULL]']],
])('holds %s as a list', async (type, values, expected) => {
  const ask = await parquet([column(type, values)]);
  expect((await ask('SELECT x::text FROM FILE')).flat()).toEqual(expected);
});

test('carries VOParquet metadata, even without rows', async () => {
  const columns = [
    column('double', [], { name: 'r.a é', unit: 'deg', coosys: { system: 'ICRS' } }),
  ];
  const ask = await parquet(columns, { overflow: true });
  expect(await ask('SELECT count("r.a é") FROM FILE')).toEqual([[0n]]);
  const pairs = await ask('SELECT decode(key), decode(value) FROM parquet_kv_metadata(FILE)');
  expect(Object.fromEntries(pairs)).toEqual({
    'IVOA.VOTable-Parquet.version': '1.0',
    'IVOA.VOTable-Parquet.content': expect.stringMatching(
      /<COOSYS .*<FIELD name="r.a é".* unit="deg" ref="coosys"\/>\n<\/TABLE>.*OVERFLOW/s,
    ),
    QUERY_STATUS: 'OVERFLOW',
  });
});

test('cuts a large result into row groups', async () => {
  const select = `SELECT i, CASE WHEN i % 7 > 0 THEN repeat(md5(i::text), 6) END, ARRAY[i, -i]
    FROM generate_series(1, 100000) i`;
  const columns = ['int', 'char *', 'int *'].map((type, i) => column(type, [], { name: 'isa'[i] }));
  const ask = await parquet(columns, { select });
  expect(await ask('SELECT num_row_groups > 1 FROM parquet_file_metadata(FILE)')).toEqual([[true]]);
  const right = `s IS NOT DISTINCT FROM CASE WHEN i % 7 > 0 THEN repeat(md5(i::text), 6) END AND a = [i, -i]`;
  expect(await ask(`SELECT count(DISTINCT i) FROM FILE WHERE ${right}`)).toEqual([[100000n]]);
});
