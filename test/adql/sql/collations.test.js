// Tests queries in which text columns of different collations meet, through a running server.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { translate } from '../../../src/adql/translate.js';
import { startTestServer } from '../../support/server.js';

const name = { name: 'name', datatype: 'char', arraysize: '*' };

let server;
beforeAll(async () => {
  server = await startTestServer();
  await server.db.query(`
    CREATE TABLE small (name varchar(9) COLLATE "POSIX"); INSERT INTO small VALUES ('a'), ('b');
    CREATE TABLE large (name text COLLATE "C" PRIMARY KEY);
    INSERT INTO large SELECT n::text FROM generate_series(1, 9999) AS n UNION SELECT 'b'; ANALYZE`);
  await server.view('c.a', [{ ...name, dbType: 'varchar' }], 'SELECT * FROM small');
  const tags = { ...name, name: 'tags', dbType: 'text[]' };
  await server.view('c.c', [tags], 'SELECT ARRAY[name::text] AS tags FROM small');
  await server.view('c.b', [{ ...name, indexed: true }], 'SELECT * FROM large');
});
afterAll(() => server.close());

const PAIRS = "FROM c.a, c.b WHERE b.name = 'b'";

test.each([
  ['SELECT a.name FROM c.a JOIN c.b ON a.name = b.name', ['b']],
  ['SELECT name FROM c.c JOIN c.b ON tags[1] = name', ['b']],
  ['SELECT name FROM c.a JOIN c.b USING (name)', ['b']],
  ["SELECT name FROM c.a NATURAL FULL JOIN c.b WHERE name > 'A' ORDER BY name", ['a', 'b']],
  [`SELECT a.name ${PAIRS} AND a.name < b.name`, ['a']],
  [`SELECT a.name ${PAIRS} AND NOT a.name BETWEEN b.name AND 'z'`, ['a']],
  [`SELECT a.name ${PAIRS} AND a.name IN (b.name, 'z')`, ['b']],
  [`SELECT a.name ${PAIRS} AND LOWER(a.name) ILIKE b.name || '%'`, ['b']],
  [`SELECT UPPER(a.name || b.name) AS x ${PAIRS} ORDER BY x`, ['AB', 'BB']],
  [`SELECT MAX(COALESCE(a.name, b.name)) ${PAIRS}`, ['b']],
  [`SELECT GREATEST(a.name, b.name) ${PAIRS} GROUP BY GREATEST(a.name, b.name)`, ['b']],
  [`SELECT CASE a.name WHEN b.name THEN 'y' ELSE a.name END AS x ${PAIRS} ORDER BY x`, ['a', 'y']],
  ['SELECT name FROM c.a WHERE name IN (SELECT name FROM c.b)', ['b']],
  ['SELECT name FROM c.a WHERE name = (SELECT MAX(name) FROM c.b)', ['b']],
  ['SELECT name FROM c.a INTERSECT SELECT name FROM c.b', ['b']],
  ['SELECT name FROM c.a EXCEPT SELECT name FROM c.b', ['a']],
  [
    `SELECT MAX(u.name) FROM c.a JOIN (SELECT name FROM c.a UNION ALL SELECT name FROM c.b
     UNION SELECT name FROM c.a) AS u ON u.name = a.name`,
    ['b'],
  ],
])('%s', async (adql, expected) => {
  expect((await server.rows(adql)).flat()).toEqual(expected);
});

test('a join of different collations still uses an index', async () => {
  const catalog = await server.context.queryContext.catalog.current();
  const { sql } = translate('SELECT a.name FROM c.a JOIN c.b ON a.name = b.name', { catalog });
  expect(JSON.stringify((await server.db.query(`EXPLAIN ${sql}`)).rows)).toContain('large_pkey');
});
