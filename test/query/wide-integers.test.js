// Tests that integers beyond 64 bits act as numbers, however their table arrived.
import { readFile } from 'node:fs/promises';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { publish } from '../../src/publish/in-place/publish.js';
import { mirrorTable } from '../../src/publish/mirror/mirror.js';
import { duckdbParquet } from '../formats/read/support.js';
import { createReleasedDatabase } from '../support/released-database.js';
import { startTestServer } from '../support/server.js';
import { uploadForm } from '../support/uploads.js';

// In ascending order, which is not the order of their text. A double cannot tell the last two apart.
const IDS = ['9', '300000000000000001', '10000000000000000003', '10000000000000000004'];
const [NINE, LONG, WIDE, NEXT] = IDS;
const ROWS = [...IDS.entries(), [4, '']];
const csvOf = (rows) => `k,sid\n${rows.map((row) => `${row}\n`).join('')}`;

let server;

async function upload(adql, tables, FORMAT = 'json') {
  const response = await server.post('/tap/sync', uploadForm(adql, tables, { FORMAT }));
  if (!response.ok) throw new Error(await response.text());
  return FORMAT === 'json' ? (await response.json()).data : response.arrayBuffer();
}

const extremes = (table) => `SELECT MIN(sid), MAX(sid), COUNT(sid) FROM ${table}`;

beforeAll(async () => {
  server = await startTestServer();
  await server.db.query(`
    CREATE SCHEMA own;
    CREATE TABLE own.ids (k int, sid numeric(20) UNIQUE);
    INSERT INTO own.ids VALUES ${ROWS.map(([k, sid]) => `(${k}, ${sid || 'NULL'})`)}`);
  await publish(server.db.pool, 'own');
  await server.import('cat.ids', csvOf(ROWS));
  await server.import('cat.longs', csvOf(ROWS.slice(0, 2)));
});
afterAll(() => server.close());

describe.each(['cat.ids', 'own.ids'])('%s', (table) => {
  const column = async (adql) => (await server.rows(adql.replaceAll('$', table))).flat();

  test.each([
    ['SELECT sid FROM $ ORDER BY sid', [...IDS, null]],
    ['SELECT DISTINCT sid FROM $ WHERE k < 4 ORDER BY 1 DESC', IDS.toReversed()],
    ['SELECT sid + 1 AS s FROM $ WHERE k < 3 ORDER BY s', ['10', '300000000000000002', NEXT]],
    ['SELECT s FROM (SELECT TOP 3 sid AS s FROM $ ORDER BY s) AS q ORDER BY s', [NINE, LONG, WIDE]],
    [`SELECT sid FROM $ GROUP BY sid HAVING sid = 9 OR sid > ${WIDE} ORDER BY sid`, [NINE, NEXT]],
    [
      'SELECT MIN(sid), MAX(sid), SUM(sid), AVG(sid) > 5e18 FROM $',
      [NINE, NEXT, '20300000000000000017', true],
    ],
    [
      `SELECT sid / 2, MOD(sid, 10), sid - ${WIDE}, -sid, ROUND(sid, 2) FROM $ WHERE k = 3`,
      ['5000000000000000002', '4', '1', `-${NEXT}`, NEXT],
    ],
    [`SELECT COALESCE(sid, ${WIDE}), COALESCE(sid, 'none') FROM $ WHERE k = 4`, [WIDE, 'none']],
    [
      `SELECT 'id ' || sid, sid || k, LENGTH(sid), CAST(sid AS VARCHAR) FROM $ WHERE k = 2`,
      [`id ${WIDE}`, `${WIDE}2`, 20, WIDE],
    ],
    ['SELECT sid FROM $ WHERE k < 4 UNION SELECT sid FROM cat.longs ORDER BY sid', IDS],
    [`SELECT sid FROM $ WHERE k = 0 UNION SELECT 'x' ORDER BY 1`, [NINE, 'x']],
  ])('%s', async (adql, expected) => {
    expect(await column(adql)).toEqual(expected);
  });

  test.each([
    [`sid = ${LONG}`, [1]],
    [`sid = ${WIDE}`, [2]],
    [`sid = '${WIDE}'`, [2]],
    [`${WIDE} <> sid`, [0, 1, 3]],
    [`sid > ${WIDE}`, [3]],
    [`sid < '10'`, [0]],
    ['sid > 9.5 AND sid < 1e19', [1]],
    ['sid = 9.0 OR sid = 0.5', [0]],
    [`sid BETWEEN 10 AND ${WIDE}`, [1, 2]],
    [`sid IN (9, '${LONG}', ${NEXT}, 1.5)`, [0, 1, 3]],
    [`sid NOT IN (${Array.from({ length: 30 }, (_, i) => i)}, ${WIDE})`, [1, 3]],
    [`CASE sid WHEN ${WIDE} THEN 1 END = 1`, [2]],
    [`sid LIKE '1%3' OR sid = 'none' OR sid = '09'`, [2]],
    ['sid IS NULL', [4]],
    ['sid IN (SELECT sid FROM cat.longs)', [0, 1]],
    ['sid IN (SELECT sid FROM own.ids WHERE k = 2)', [2]],
    [`${WIDE} IN (SELECT sid FROM $) AND sid = (SELECT MAX(sid) FROM cat.ids)`, [3]],
  ])('WHERE %s', async (condition, keys) => {
    expect(await column(`SELECT k FROM $ WHERE ${condition} ORDER BY k`)).toEqual(keys);
  });

  test('joins wide integers, longs and text', async () => {
    const joined = (other) =>
      column(`SELECT sid FROM $ AS a JOIN ${other} AS b USING (sid) ORDER BY a.k`);
    expect(await joined('cat.ids')).toEqual(IDS);
    expect(await joined('cat.longs')).toEqual([NINE, LONG]);
    expect(await joined(`(SELECT '${WIDE}' AS sid UNION SELECT 'x')`)).toEqual([WIDE]);
  });

  test('is listed and delivered as text', async () => {
    const text = await (await server.sync(`SELECT sid, sid + 1 FROM ${table}`)).text();
    expect(text.match(/<FIELD [^>]*datatype="char"[^>]*arraysize="\*"/g)).toHaveLength(2);
    const listed = `SELECT datatype, xtype FROM TAP_SCHEMA.columns WHERE table_name = '$' AND column_name = 'sid'`;
    expect(await column(listed)).toEqual(['char', null]);
  });
});

test("the faults' FITS file", async () => {
  const u = await readFile(new URL('inputs/u64.fits', import.meta.url));
  expect(await upload('SELECT MIN(sid), MAX(sid) FROM u', { u })).toEqual([[LONG, WIDE]]);
  expect(await upload(`SELECT sid FROM u WHERE sid = ${LONG}`, { u })).toEqual([[LONG]]);
});

test.each(
  Object.entries({
    CSV: () => csvOf(ROWS),
    'CSV with a word for NULL': () => csvOf(ROWS.with(4, [4, 'NaN'])),
    ECSV: () =>
      `# %ECSV 1.0\n# ---\n# delimiter: ','\n# datatype:\n# - {name: k, datatype: int32}\n# - {name: sid, datatype: uint64}\n${csvOf(ROWS)}`,
    Parquet: () => duckdbParquet(server.dataDir, `SELECT unnest([${IDS}, NULL])::UBIGINT AS sid`),
    'Parquet decimals': () =>
      duckdbParquet(server.dataDir, `SELECT unnest([${IDS}])::DECIMAL(20) AS sid`),
  }),
)('%s, uploaded and imported', async (_, make) => {
  const u = await make();
  expect(await upload(extremes('u'), { u })).toEqual([[NINE, NEXT, 4]]);
  await server.import('cat.other', u, { mode: 'replace' });
  expect(await server.rows(extremes('cat.other'))).toEqual([[NINE, NEXT, 4]]);
});

test.each(['votable', 'votable/td', 'votable/b2', 'fits', 'csv', 'ecsv', 'parquet', 'json'])(
  'a result in %s, uploaded again',
  async (FORMAT) => {
    const u = await (await server.sync('SELECT * FROM own.ids', { FORMAT })).arrayBuffer();
    expect(await upload(extremes('u JOIN cat.ids USING (sid)'), { u })).toEqual([[NINE, NEXT, 4]]);
  },
);

test('codes with leading zeros stay text', async () => {
  const u = `sid\n9\n007\n${WIDE}\n`;
  expect(await upload(extremes('u'), { u })).toEqual([['007', '9', 3]]);
});

test('an append can make a column wide, keep it so, and make it text', async () => {
  const append = async (...ids) => {
    await server.import('cat.grown', csvOf(ids.map((id) => [0, id])), { mode: 'append' });
    return (await server.rows(extremes('cat.grown')))[0].slice(0, 2);
  };
  const small = await server.sync(`SELECT 0 AS k, '9' AS sid UNION SELECT 0, '10'`);
  await server.import('cat.grown', await small.text());
  expect(await append(WIDE)).toEqual([NINE, WIDE]);
  expect(await append(8)).toEqual(['8', WIDE]);
  expect(await append('x')).toEqual(['10', 'x']);
  expect(await append(NEXT)).toEqual(['10', 'x']);
});

test('a mirror has them too, also after an update', async () => {
  const options = {
    url: `${server.url}/tap`,
    table: 'own.ids',
    as: { schema: 'copy', name: 'ids' },
    pageSize: 2,
  };
  for (let run = 0; run < 2; run++) {
    await mirrorTable(server.db.pool, options);
    await server.context.queryContext.catalog.reload();
    expect(await server.rows(extremes('copy.ids'))).toEqual([[NINE, NEXT, 4]]);
  }
});

test('an upgrade recognises them in the tables of the last release', async () => {
  const db = await createReleasedDatabase();
  await db.query(`
    UPDATE old.stars SET name = (ARRAY['${NINE}', '${LONG}', '${WIDE}'])[id];
    INSERT INTO tapwell.published
    SELECT schema_name, 'gone', nextval('tapwell.revisions'), definition || '{"name": "gone"}',
      adql_schema, 'old.gone', adql_columns, adql_keys
    FROM tapwell.published WHERE table_name = 'stars'`);
  const upgraded = await startTestServer({ db });
  try {
    expect(await upgraded.rows('SELECT MIN(name), MAX(name) FROM old.stars')).toEqual([
      [NINE, WIDE],
    ]);
  } finally {
    await upgraded.close();
    await db.drop();
  }
});
