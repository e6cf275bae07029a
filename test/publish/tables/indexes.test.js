// Tests building indexes on published tables, and what `tapwell check` says of sky indexes.
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { translate } from '../../../src/adql/translate.js';
import { findPublished } from '../../../src/db/catalog/store.js';
import { publish } from '../../../src/publish/in-place/publish.js';
import { applyFile } from '../../../src/publish/metadata/commands.js';
import { parseMetadata } from '../../../src/publish/metadata/file.js';
import { addIndexes } from '../../../src/publish/tables/add-indexes.js';
import { checkTables } from '../../../src/publish/tables/check.js';
import { GEOMETRIES } from '../../support/database.js';
import { eventually, startTestServer } from '../../support/server.js';

const pgsphere = GEOMETRIES.includes('pgsphere');
let server, db;
beforeAll(async () => {
  server = await startTestServer({ pgsphere });
  db = server.db;
});
afterAll(() => server.close());

const entry = (name) => findPublished(db.pool, { schema: 'public', name });
const index = async (name, ...columns) => addIndexes(db.pool, await entry(name), columns);
const apply = (name, yaml) => applyFile(db.pool, parseMetadata(yaml, 'm.yaml'), `public.${name}`);
const problemsOf = async (name) =>
  (await checkTables(db.pool)).problems.filter(({ table }) => table.name === name);

async function definitions(name) {
  const { rows } = await db.query('SELECT indexdef FROM pg_indexes WHERE tablename = $1', [name]);
  return rows.map(({ indexdef }) => indexdef.split(' USING ')[1]);
}

async function inPlace(name, type = 'float8', then = '') {
  await db.query(`CREATE TABLE ${name} AS SELECT i AS n, (i * 0.07)::${type} AS ra,
    (i % 80)::${type} AS dec FROM generate_series(1, 5000) AS i; ${then}; ANALYZE ${name}`);
  return publish(db.pool, `public.${name}`);
}

test.each([
  ['imported', () => server.import('public.imported', 'n\n1\n')],
  ['theirs', () => inPlace('theirs')],
])('queries go on while the table %s waits for its index', async (name, create) => {
  await create();
  const writer = await db.pool.connect();
  await writer.query(`BEGIN; INSERT INTO ${name} (n) VALUES (0)`);
  const building = index(name, 'N');
  try {
    const waiting = `SELECT FROM pg_stat_activity
      WHERE wait_event_type = 'Lock' AND datname = current_database()`;
    await eventually(async () => (await db.query(waiting)).rowCount > 0);
    expect(await server.rows(`SELECT n FROM public.${name} WHERE n = 1`)).toEqual([[1]]);
    if (name === 'theirs') await db.query('INSERT INTO theirs (n) VALUES (-1)');
  } finally {
    await writer.query('COMMIT').finally(() => writer.release());
  }
  expect((await building).table.columns[0].indexed).toBe(true);
  expect((await index(name, 'n')).built).toEqual([]);
  expect(await definitions(name)).toEqual(['btree (n)']);
});

test('an index from a metadata file is built, and outlasts a replacement', async () => {
  await server.import('public.described', 'n,m\n1,2\n');
  const { warnings } = await apply('described', 'columns: { m: { name: mass, index: true } }');
  expect([warnings, await definitions('described')]).toEqual([[], ['btree (m)']]);
  await server.import('public.described', 'n,m\n3,4\n', { mode: 'replace' });
  expect(await definitions('described')).toEqual(['btree (m)']);
});

test('what cannot be indexed is refused, and leaves no index behind', async () => {
  await db.query(`CREATE TABLE odd AS SELECT '{}'::json AS j,
    (SELECT string_agg(md5(i::text), '') FROM generate_series(1, 900) AS i) AS long;
    CREATE VIEW seen AS SELECT 1 AS n`);
  for (const name of ['odd', 'seen']) await publish(db.pool, `public.${name}`);
  for (const name of ['j', 'long'])
    await expect(index('odd', name)).rejects.toThrow(/Cannot index/);
  await expect(index('odd', 'lung')).rejects.toThrow(/Did you mean `long`/);
  expect(await definitions('odd')).toEqual([]);
  const { warnings } = await apply('seen', 'columns: { n: { index: true } }');
  expect(warnings.join()).toMatch(/not built.*is a view/);
});

test('check follows a sky index that is built, dropped and put under row security', async () => {
  await inPlace('sky');
  expect((await index('sky', 'ra', 'dec')).table.skyIndexes).toMatchObject([{ kind: 'zones' }]);
  expect(await problemsOf('sky')).toEqual([]);

  await db.query('ALTER TABLE sky ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON sky USING (n > 9)');
  expect(await problemsOf('sky')).toMatchObject([
    { repair: 'ALTER TABLE "public"."sky" DISABLE ROW LEVEL SECURITY;' },
  ]);
  await db.query('ALTER POLICY p ON sky USING (true)');
  expect(await problemsOf('sky')).toEqual([]);

  const { rows } = await db.query(`SELECT indexname FROM pg_indexes WHERE tablename = 'sky'`);
  await db.query(`DROP INDEX ${rows[0].indexname}`);
  expect(await problemsOf('sky')).toMatchObject([{ repair: 'tapwell index public.sky ra dec' }]);
  await index('sky', 'ra', 'dec');
  expect(await problemsOf('sky')).toEqual([]);
});

describe.runIf(pgsphere)('with pgSphere and q3c', () => {
  test('a cone search uses an index on spoint_deg', async () => {
    // Older releases of pgSphere lack the function. This one cannot be inlined, like the real one.
    if ((await db.query(`SELECT WHERE to_regproc('spoint_deg') IS NULL`)).rowCount === 1) {
      await db.query(`CREATE FUNCTION spoint_deg(float8, float8) RETURNS spoint IMMUTABLE STRICT
        LANGUAGE plpgsql AS 'BEGIN RETURN public.spoint(radians($1), radians($2)); END'`);
    }
    await inPlace('degs', 'real', 'CREATE INDEX by_deg ON degs USING gist (spoint_deg(ra, dec))');
    const adql = 'SELECT n FROM public.degs WHERE DISTANCE(ra, dec, 7, 20) < 0.5';
    const { sql } = translate(adql, { catalog: { tables: [await entry('degs')] } });
    expect(JSON.stringify((await db.query(`EXPLAIN ${sql}`)).rows)).toContain('by_deg');
    expect(await server.rows(adql)).toEqual([[100]]);
  });

  test('q3c over cast real columns is reported until there is a usable index', async () => {
    await inPlace('plain', 'real', 'CREATE INDEX ON plain (q3c_ang2ipix(ra, dec))');
    await inPlace('casts', 'real', 'CREATE INDEX ON casts (q3c_ang2ipix(ra::float8, dec::float8))');
    expect(await problemsOf('plain')).toEqual([]);
    expect(await problemsOf('casts')).toMatchObject([
      {
        message: expect.stringMatching(/q3c.*`real`/),
        repair: 'tapwell index public.casts ra dec',
      },
    ]);

    await apply('casts', 'position: none');
    await db.query((await problemsOf('casts'))[0].repair);
    expect(await problemsOf('casts')).toMatchObject([{ repair: 'tapwell publish public.casts' }]);
    await publish(db.pool, 'public.casts');
    expect(await problemsOf('casts')).toEqual([]);
  });
});

describe('a column of footprints', () => {
  const FOOTPRINT = ['gist (tapwell.footprint(s))'];
  const votable = (region) => `<VOTABLE><RESOURCE><TABLE>
    <FIELD name="s" datatype="char" arraysize="*" xtype="adql:REGION"/>
    <DATA><TABLEDATA><TR><TD>${region}</TD></TR></TABLEDATA></DATA></TABLE></RESOURCE></VOTABLE>`;
  const drop = async (name) => {
    const { rows } = await db.query('SELECT indexname FROM pg_indexes WHERE tablename = $1', [
      name,
    ]);
    await db.query(`DROP INDEX ${rows[0].indexname}`);
  };

  test('is indexed once by import, append and replace', async () => {
    for (const mode of ['create', 'append', 'replace', 'append']) {
      await server.import('public.fields', votable('Circle 1 2 3'), { mode });
      expect(await definitions('fields')).toEqual(FOOTPRINT);
    }
    await server.import('public.fields', 's,more\nCircle 50 50 1,1\n', { mode: 'append' });
    expect(await definitions('fields')).toEqual(FOOTPRINT);
    await drop('fields');
    expect(await problemsOf('fields')).toMatchObject([{ repair: 'tapwell index public.fields s' }]);
    await server.import('public.fields', 's,more\nCircle 51 50 2,2\n', { mode: 'append' });
    expect([await definitions('fields'), await problemsOf('fields')]).toEqual([FOOTPRINT, []]);
    const adql = 'SELECT more FROM public.fields WHERE 1 = CONTAINS(POINT(50, 50), s) ORDER BY 1';
    expect(await server.rows(adql)).toEqual([[1], [2]]);
  });

  test('is indexed when metadata say what it holds, and keeps its index under a new name', async () => {
    await server.import('public.later', 's\nCircle 1 2 3\n');
    await apply('later', 'columns: { s: { xtype: "adql:REGION" } }');
    await apply('later', 'columns: { s: { name: area } }');
    expect(await definitions('later')).toEqual(FOOTPRINT);
    expect((await entry('later')).skyIndexes).toEqual([{ kind: 'footprint', column: 'area' }]);
  });

  test('that is published in place is indexed only on request', async () => {
    await db.query(`CREATE TABLE kept AS SELECT 'Circle 1 2 3' AS s`);
    await publish(db.pool, 'public.kept');
    await apply('kept', 'columns: { s: { xtype: "adql:REGION" } }');
    expect(JSON.stringify(await publish(db.pool, 'public.kept'))).toContain('index public.kept s');
    expect(await definitions('kept')).toEqual([]);
    expect((await index('kept', 's')).built).toEqual(['the footprints in `s`']);
    expect([(await index('kept', 's')).built, await definitions('kept')]).toEqual([[], FOOTPRINT]);
  });
});
