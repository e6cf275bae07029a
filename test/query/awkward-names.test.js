// Tests names that differ only in case, and the hints for columns that catalogues commonly have.
import { fileURLToPath } from 'node:url';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { publish } from '../../src/publish/in-place/publish.js';
import { mirrorTable } from '../../src/publish/mirror/mirror.js';
import { createReleasedDatabase } from '../support/released-database.js';
import { startTestServer, textOf } from '../support/server.js';

let db, server;

beforeAll(async () => {
  db = await createReleasedDatabase();
  // This gives `old.stars` the columns `id` and `ID`, listed as the last release listed them.
  await db.query(`
    UPDATE tapwell.published SET adql_columns = '{id,ID,ra,dec,mag}',
      definition = jsonb_set(definition, '{columns,1}',
        (definition #> '{columns,1}') || '{"name": "ID", "dbName": "name"}')
    WHERE table_name = 'stars';
    CREATE SCHEMA own;
    CREATE TABLE own."Obs" ("Key" int PRIMARY KEY, key int, ra float8, dec float8);
    CREATE TABLE own.obs (ref int REFERENCES own."Obs", "REF" int, key int);
    INSERT INTO own."Obs" VALUES (77, 2, 1, 1)`);
  db.pool = new pg.Pool({ connectionString: db.url });
  server = await startTestServer({ db, tapPlusPaths: ['/plus/tap'] });
  await publish(db.pool, 'own');
  await server.import('cat.twins', [
    fileURLToPath(new URL('inputs/case-twins.vot', import.meta.url)),
  ]);
  await server.import('cat.text', 'name,ra,dec,V-Mag,Fe/H\nM31,00:42:44.3,+41:16:09,3.4,0.1\n');
  await server.import('cat.fk4', 'name,RA1950,DE1950\nM31,00:40:00.1,+40:59:43\n');
});
afterAll(async () => {
  await server.close();
  await db.pool.end();
  await db.drop();
});

describe.each([
  ['/tap', '"key"'],
  ['/plus/tap', 'key'],
])('%s', (path, reservedWord) => {
  async function rows(QUERY) {
    const response = await server.post(`${path}/sync`, { LANG: 'ADQL', FORMAT: 'json', QUERY });
    expect(response.status).toBe(200);
    return (await response.json()).data;
  }

  test.each([
    ['cat.twins', ['recno', 'ra', 'dec', '"e_Teff"', '"E_Teff"']],
    ['old.stars', ['"id"', '"ID"', 'ra', 'dec', 'mag']],
    ['own."Obs"', ['"Key"', '"key"', 'ra', 'dec']],
    ['own."obs"', ['"ref"', '"REF"', reservedWord]],
  ])('%s is listed with names that work in a query', async (table, names) => {
    const listed = await rows(`
      SELECT column_name FROM TAP_SCHEMA.columns JOIN TAP_SCHEMA.tables USING (table_name)
      WHERE table_name = '${table}' ORDER BY column_index`);
    expect(listed.flat()).toEqual(names);
    await rows(`SELECT ${names} FROM ${table}`);

    const url = `${server.url}${path}/tables${path === '/tap' ? '/' : '?tables='}`;
    const xml = (await textOf(url + encodeURIComponent(table))).replaceAll('&quot;', '"');
    const inXml = [...xml.matchAll(/<name>(.*?)</g)].map(([, name]) => name);
    expect(inXml.slice(-names.length - 1)).toEqual([table, ...names]);
  });

  test('a foreign key has the same quotes', async () => {
    const keys = await rows(`
      SELECT from_table, from_column, target_table, target_column
      FROM TAP_SCHEMA.keys JOIN TAP_SCHEMA.key_columns USING (key_id) WHERE from_table LIKE 'own%'`);
    expect(keys).toEqual([['own."obs"', '"ref"', 'own."Obs"', '"Key"']]);
    expect((await textOf(`${server.url}${path}/tables`)).replaceAll('&quot;', '"')).toMatch(
      /<targetTable>own."Obs"<.*<fromColumn>"ref"<.*<targetColumn>"Key"</,
    );
  });

  test('pages divide the rows that LIMIT leaves, and TAP_SCHEMA cannot be sampled', async () => {
    const ask = (QUERY, more) =>
      server.post(`${path}/sync`, { LANG: 'ADQL', FORMAT: 'json', QUERY, ...more });
    const union = 'SELECT 1 UNION SELECT 2 UNION SELECT 3 UNION SELECT 4 UNION SELECT 5 ORDER BY 1';
    const page = await ask(`${union} LIMIT 3 OFFSET 1`, { PAGE: 2, PAGE_SIZE: 2 });
    expect((await page.json()).data.flat()).toEqual(path === '/tap' ? [2, 3, 4] : [4]);
    const sample = await ask('SELECT * FROM TAP_SCHEMA.tables TABLESAMPLE (0)');
    expect(await sample.text()).toContain('TABLESAMPLE cannot read a view');
  });
});

test.each([
  ['cat.twins', 'position_id,ra,dec,recno,e_Teff,E_Teff\r\n1 1,1,1,1,10,20\r\n'],
  ['own.Obs', 'Key,ra,dec,key\r\n77,1,1,2\r\n'],
])('a cone search on %s', async (table, csv) => {
  const text = await textOf(`${server.url}/scs/${table}?RA=1&DEC=1&SR=0.1&RESPONSEFORMAT=csv`);
  expect(text.replaceAll('.0', '')).toBe(csv);
});

test('a mirror can page by such a column', async () => {
  const as = { schema: 'copy', name: 'stars' };
  await mirrorTable(db.pool, {
    url: `${server.url}/tap`,
    table: 'old.stars',
    as,
    pageSize: 1,
    retries: 0,
  });
  const { rows } = await db.query('SELECT id, "ID" FROM copy.stars ORDER BY id');
  expect(rows.map(Object.values)).toEqual([
    [1, 'alpha'],
    [2, 'beta'],
    [3, 'gamma'],
  ]);
});

test.each([
  ['name FROM cat.text WHERE V-Mag < 5', '`"V-Mag"`'],
  ['t.fe/h FROM cat.text AS t', '`"Fe/H"`'],
  ['name FROM cat.text WHERE ra > 10', '`ra` is sexagesimal text. For degrees, use `ra_deg`.'],
  ['name FROM cat.text WHERE dec BETWEEN 1 AND 2', '`dec_deg`'],
  ['-dec FROM (SELECT * FROM cat.text) AS t', '`dec_deg`'],
  ['ra / 15 FROM cat.text', '`ra_deg`'],
  ['CAST(ra AS NUMERIC) FROM cat.text', '`ra_deg`'],
  ['CAST(ra AS DECIMAL(9, 6)) FROM cat.text', '`ra_deg`'],
  ['TO_DOUBLE(dec) FROM cat.text', '`dec_deg`'],
  ['name FROM cat.fk4 WHERE RA1950 > 10', 'For degrees in ICRS, use `ra_icrs`.'],
  ['CAST(DE1950 AS DOUBLE) FROM cat.fk4', '`dec_icrs`'],
  ['AVG(ra) FROM cat.text', '`ra_deg`'],
  [
    'name FROM cat.text WHERE 1 = CONTAINS(POINT(ra, dec), CIRCLE(10, 41, 1))',
    '`ra_deg` and `dec_deg`',
  ],
  ["POINT('ICRS', ra, dec) FROM cat.text", '`ra_deg` and `dec_deg`'],
  ['DISTANCE(ra, dec, 10, 41) FROM cat.text', '`ra_deg` and `dec_deg`'],
  ['q3c_dist(ra, dec, 10, 41) FROM cat.text', '`ra_deg` and `dec_deg`'],
  ['CAST(ra AS DOUBLE PRECISION) FROM cat.text', '`ra_deg`'],
  ['SQRT(name) FROM cat.text', /not a string \(line 1, column 13\)\.</],
])('SELECT %s has a hint', async (rest, hint) => {
  const response = await server.sync(`SELECT ${rest}`);
  expect((await response.text()).replaceAll('&quot;', '"')).toMatch(hint);
});
