// Tests reading a folder of Parquet files, with Hive's partitions or as a HATS catalogue.
import { mkdir, mkdtemp, symlink, writeFile } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { afterAll, describe, expect, test } from 'vitest';
import { refusal, useReader } from '../read/support.js';

const reader = useReader();
const duckdb = await (await DuckDBInstance.create(':memory:', { threads: '1' })).connect();
afterAll(() => duckdb.closeSync());

/** Makes a folder. A file is a query for DuckDB to save as Parquet, or else its content. */
async function folderOf(files) {
  const folder = await mkdtemp(join(reader.folder, 'folder'));
  for (const [name, content] of Object.entries(files)) {
    const path = join(folder, name);
    await mkdir(dirname(path), { recursive: true });
    if (!/^SELECT/.test(content)) await writeFile(path, content);
    else await duckdb.run(`COPY (${content}) TO '${path}' (FORMAT parquet)`);
  }
  return { folder };
}
const load = async (files, options) => reader.load(await folderOf(files), options);

test("DuckDB's partitions become typed columns", async () => {
  const { folder } = await folderOf({});
  await duckdb.run(`COPY (FROM (VALUES
      (1, 10, 'a/b é', DATE '2024-02-29', 0.5, true, '007'), (2, 9, NULL, NULL, -2, false, '8')
    ) t(id, n, "the name", day, z, ok, code))
    TO '${folder}' (FORMAT parquet, PARTITION_BY (n, "the name", day, z, ok, code))`);
  const table = await reader.load({ folder });
  expect(table.columns).toEqual({
    id: [2, 1],
    n: [9, 10],
    'the name': [null, 'a/b é'],
    day: [null, '2024-02-29 00:00:00'],
    z: [-2, 0.5],
    ok: [false, true],
    code: ['8', '007'],
  });
  expect(table.field('the name').datatype).toBe('unicodeChar');
});

test('markers, summaries and other files hold no rows, and links are read once', async () => {
  const { folder } = await folderOf({
    'y=1/part-0': 'SELECT 1 AS a, 1 AS y',
    'y=2/part-0.snappy.parquet': 'SELECT 2 AS a, 2 AS y',
    'y=2/.part-0.snappy.parquet.crc': 'crc',
    '_temporary/0/part-1.parquet': 'SELECT 3 AS a, 3 AS y',
    _metadata: 'SELECT 4 AS a, 4 AS y',
    _SUCCESS: '',
    README: 'About',
  });
  await symlink(folder, join(folder, 'y=2/loop'));
  const { columns, notes } = await reader.load({ folder });
  expect(columns).toEqual({ a: [1, 2], y: [1, 2] });
  expect(notes).toEqual([expect.stringMatching(/1 file .*README/), expect.stringMatching(/2 Par/)]);
});

test('columns are matched by name, and get a type that holds every file', async () => {
  const table = await load({
    'a.parquet': `SELECT 1 AS n, 'a' AS s, ['x'] AS list, 1::UBIGINT AS u, 'ab'::BLOB AS b`,
    'b.parquet': `SELECT 'é' AS s, 3000000000 AS n, ['long'] AS list, 18446744073709551615::UBIGINT AS u, '\\xff'::BLOB AS b`,
    'c.parquet': `SELECT 1 AS n, 'a' AS s, ['xy'] AS list, 2::UBIGINT AS u, 'c'::BLOB AS b WHERE false`,
  });
  expect(table.columns).toEqual({
    n: ['1', '3000000000'],
    s: ['a', 'é'],
    list: [['x'], ['long']],
    u: ['1', '18446744073709551615'],
    b: ['6162', 'ff'],
  });
  expect([table.field('s').datatype, table.field('list').arraysize]).toEqual([
    'unicodeChar',
    '4x*',
  ]);
});

test("a column of Arrow's null type takes its type from the other files", async () => {
  const x = {
    name: 'x',
    type: 'INT32',
    repetition_type: 'OPTIONAL',
    logical_type: { type: 'NULL' },
  };
  const schema = [{ name: 'root', num_children: 1 }, x];
  const empty = Buffer.from(
    parquetWriteBuffer({ columnData: [{ name: 'x', data: [null] }], schema }),
  );
  const files = { 'a.parquet': empty, 'b.parquet': `SELECT 'b' AS x`, 'c.parquet': empty };
  expect((await load(files)).columns).toEqual({ x: [null, 'b', null] });
});

describe('HATS', () => {
  const tile = (id) => `SELECT ${id} AS id, 10.5::DOUBLE AS alpha, -3::DOUBLE AS delta`;
  const catalogue = (prefix, rows = 2, type = 'object') => ({
    [`${prefix}hats.properties`]: `#HATS\ndataproduct_type=${type}\nhats_nrows = ${rows}\nhats_col_ra=alpha\r\nhats_col_dec=delta\nobs_title=Stars\\: all`,
    [`${prefix}partition_info.csv`]: 'Norder,Npix\n1,9\n1,44\n',
    [`${prefix}per_partition_statistics.parquet`]: 'SELECT 1 AS row_count',
    [`${prefix}dataset/data_thumbnail.parquet`]: tile(1),
    [`${prefix}dataset/Norder=1/Dir=0/Npix=44/part0.parquet`]: tile(type === 'object' ? 2 : 4),
    [`${prefix}dataset/Norder=1/Dir=0/Npix=9.parquet`]: tile(type === 'object' ? 1 : 3),
  });

  test('only the tiles are read, and the properties name the position', async () => {
    const table = await load(catalogue(''));
    expect(table.columns).toEqual({ id: [1, 2], alpha: [10.5, 10.5], delta: [-3, -3] });
    expect(table.field('alpha')).toMatchObject({ unit: 'deg', ucd: 'pos.eq.ra;meta.main' });
    expect(table.description).toBe('Stars: all');
  });

  test('_common_metadata describes the columns', async () => {
    const { folder } = await folderOf(catalogue(''));
    const xml = `<VOTABLE><RESOURCE><TABLE><FIELD name="id" datatype="int" ucd="meta.id"/></TABLE></RESOURCE></VOTABLE>`;
    await duckdb.run(`COPY (SELECT 1 AS id WHERE false) TO '${folder}/dataset/_common_metadata'
      (FORMAT parquet, KV_METADATA {'IVOA.VOTable-Parquet.content': '${xml}'})`);
    expect((await reader.load({ folder })).field('id').ucd).toBe('meta.id');
  });

  test('missing tiles are an error, unless the folder of tiles is named', async () => {
    const { folder } = await folderOf(catalogue('', 3));
    await expect(reader.load({ folder })).rejects.toThrow(/2 rows, but its properties say 3/);
    expect((await reader.load({ folder: `${folder}/dataset` })).columns.id).toEqual([1, 2]);
  });

  test("a collection's margin is a table of its own", async () => {
    const folder = await folderOf({
      'collection.properties': 'hats_primary_table_url=stars\n',
      ...catalogue('margin/', 2, 'margin'),
      ...catalogue('stars/'),
    });
    const { columns, notes } = await reader.load(folder);
    expect([columns.id, notes[0]]).toEqual([[1, 2], expect.stringMatching(/Not read: .*"margin"/)]);
    expect((await reader.load(folder, { fromTable: 'margin' })).columns.id).toEqual([3, 4]);
  });
});

const ONE = 'SELECT 1 AS a';

test.each([
  [{ 'a.csv': 'a\n1\n' }, /holds no Parquet files/],
  [{ 'a.parquet': ONE, 'b.parquet': '' }, /b\.parquet: .*cut short/],
  [{ 'a.parquet': ONE, 'b.parquet': `${ONE}, 2 AS b` }, /b\.parquet: Only one of .* "b"/],
  [{ 'a.parquet': ONE, 'b.parquet': `SELECT 'x' AS a` }, /type of "a" is char here, but int/],
  [{ 'a.parquet': ONE, 'y=1/b.parquet': ONE }, /not partitioned by the same keys/],
  [{ 'y=%00/a.parquet': ONE }, /NUL/],
  [{ 'a.parquet': ONE, '_delta_log/0.json': '{}' }, /Delta Lake/],
])('%j is refused', async (files, message) => {
  await expect(load(files)).rejects.toMatchObject(refusal('bad-file', message));
});

test('the limits count all the files, and the partition columns', async () => {
  const folder = await folderOf({ 'y=1/a.parquet': ONE, 'y=2/a.parquet': ONE });
  for (const limits of [{ maxRows: 1 }, { maxColumns: 1 }]) {
    await expect(reader.read(folder, limits)).rejects.toMatchObject({ code: 'too-large' });
  }
  const reason = new Error('enough');
  await expect(reader.read(folder, { signal: AbortSignal.abort(reason) })).rejects.toBe(reason);
});
