// Tests one Tapwell server mirroring another.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { publish } from '../../../src/publish/in-place/publish.js';
import { parseMetadata } from '../../../src/publish/metadata/file.js';
import { mirrorTable } from '../../../src/publish/mirror/mirror.js';
import { startTestServer } from '../../support/server.js';

let far, near;
const mirror = (options) =>
  mirrorTable(near.db.pool, {
    url: `${far.url}/tap`,
    table: 'cat.stars',
    pageSize: 100,
    retries: 0,
    ...options,
  });
const csv = async (server) =>
  (await server.sync('SELECT * FROM cat.stars ORDER BY source_id', { FORMAT: 'csv' })).text();

beforeAll(async () => {
  [far, near] = await Promise.all([startTestServer(), startTestServer()]);
  await far.db.query(`
    CREATE SCHEMA cat;
    CREATE TABLE cat."Stars" AS SELECT 9007199254740993 + i AS source_id, i * 1.4::float8 AS ra,
      i / 3::float8 AS dec, (i / 7.0)::real AS "V-Mag", nullif(i % 5, 0)::smallint AS size,
      'α "' || i || E'"\\t\\\\' AS name, i % 2 = 0 AS flag, ARRAY[i, 0.5]::float8[] AS pair,
      md5(i::text)::uuid AS uid, timestamp '2020-01-01' + i * interval '1.000001 s' AS seen
    FROM generate_series(1, 250) AS i;
    ALTER TABLE cat."Stars" ADD PRIMARY KEY (source_id)`);
  const yaml = `description: Generated stars
columns: { ra: { unit: deg, coosys: ICRS }, V-Mag: { unit: mag, ucd: phot.mag, description: Visual } }`;
  await publish(far.db.pool, 'cat.Stars', { metadata: parseMetadata(yaml, 'm') });
  await far.context.queryContext.catalog.reload();
});
afterAll(() => Promise.all([far.close(), near.close()]));

test('the copy answers as the original does, with the same metadata', async () => {
  const { table } = await mirror();
  await near.context.queryContext.catalog.reload();
  expect(await csv(near)).toBe(await csv(far));
  const columns = `SELECT column_name, datatype, arraysize, xtype, unit, ucd, description
    FROM TAP_SCHEMA.columns WHERE table_name = 'cat.Stars' ORDER BY column_index`;
  expect(await near.rows(columns)).toEqual(await far.rows(columns));
  expect(table).toMatchObject({ description: 'Generated stars', skyIndexes: [{ kind: 'zones' }] });
  expect(table.columns[1].coosys).toEqual({ system: 'ICRS' });
});

test('an update fetches the rows that changed', async () => {
  expect((await mirror()).fetched).toBe(0);
  await far.db.query(`
    UPDATE cat."Stars" SET "V-Mag" = 3.3 WHERE source_id = 9007199254740995;
    DELETE FROM cat."Stars" WHERE source_id = 9007199254741101;
    INSERT INTO cat."Stars" (source_id, ra) VALUES (9223372036854775807, 0.1)`);
  expect((await mirror()).fetched).toBe(2);
  expect(await csv(near)).toBe(await csv(far));
});

test.each([false, true])('readers see the old rows or the new (full: %s)', async (full) => {
  const totals = 'SELECT COUNT(*), SUM("size") FROM cat.stars';
  const before = JSON.stringify(await near.rows(totals));
  await far.db.query('UPDATE cat."Stars" SET size = size + 1');
  const seen = new Set();
  let running = true;
  const run = mirror({ full }).finally(() => (running = false));
  while (running) seen.add(JSON.stringify(await near.rows(totals)));
  await run;
  seen.add(JSON.stringify(await near.rows(totals)));
  expect([...seen]).toEqual([before, JSON.stringify(await far.rows(totals))]);
});

test('unsigned 64-bit keys can be paged and updated', async () => {
  const ids = Array.from({ length: 12 }, (_, i) => 9_999_999_999_999_999_994n + BigInt(i));
  await far.import('cat.wide', `id,n\n${ids.map((id, i) => `${id},${i}`).join('\n')}\n7,12\n`);
  const wide = { table: 'cat.wide', key: ['id'], pageSize: 5 };
  expect((await mirror(wide)).table.columns[0].wideInteger).toBe(true);
  await far.db.query('UPDATE cat.wide SET n = -1 WHERE n = 8');
  expect((await mirror(wide)).fetched).toBe(1);
  await near.context.queryContext.catalog.reload();
  const all = 'SELECT * FROM cat.wide ORDER BY id';
  expect(await near.rows(all)).toEqual(await far.rows(all));
});

test('arrays of strings are copied as the JSON text that the service sends', async () => {
  const rows = ['a', 'b', 'c'].map((tag, i) => `<TR><TD>${tag}1xy</TD><TD>${i >> 1}</TD></TR>`);
  await far.import(
    'cat.tagged',
    `<VOTABLE version="1.3"><RESOURCE><TABLE><FIELD name="tags" datatype="char" arraysize="2x*"/>
    <FIELD name="n" datatype="int"/><DATA><TABLEDATA>${rows.join('')}</TABLEDATA></DATA></TABLE></RESOURCE></VOTABLE>`,
  );
  const tagged = { table: 'cat.tagged', pageSize: 2 };
  await mirror(tagged);
  expect((await mirror(tagged)).fetched).toBe(0);
  const copied = await near.db.query('SELECT tags::json FROM cat.tagged ORDER BY tags::text');
  expect(copied.rows.map(({ tags }) => tags.join())).toEqual(['a1,xy', 'b1,xy', 'c1,xy']);
});
