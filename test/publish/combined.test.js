// Tests the commands that keep a table in combination with each other and with changes made in SQL.
import { randomBytes } from 'node:crypto';
import { afterAll, beforeAll, describe, expect, inject, onTestFinished, test, vi } from 'vitest';
import { loadStars } from '../../src/plugins/demo/stars.js';
import { publish, unpublish } from '../../src/publish/in-place/publish.js';
import { addIndexes } from '../../src/publish/tables/add-indexes.js';
import { checkTables } from '../../src/publish/tables/check.js';
import { dropTables, planDrop } from '../../src/publish/tables/drop.js';
import {
  backUpFrom,
  emptyDatabase,
  restored,
  resultsDir,
  serverOn,
  useBackups,
} from '../backup/support.js';
import { administer } from '../support/database.js';
import { eventually, startTestServer, textOf } from '../support/server.js';

useBackups();

let server, db;
beforeAll(async () => {
  server = await startTestServer({ resultsDir, tapPlusPaths: ['/plus/tap'] });
  db = server.db;
  vi.spyOn(server.context.log, 'error').mockImplementation(() => {});
});
afterAll(() => server.close());

const reload = () => server.context.queryContext.catalog.reload();
const republish = (name, options) => publish(db.pool, name, options).finally(reload);
const change = (name, column, changes) => republish(name, { columns: [[column, changes]] });
const drop = async (names) => dropTables(db.pool, names, await planDrop(db.pool, names));
const append = (name, csv) => server.import(name, csv, { mode: 'append' });
const replace = (name, csv) => server.import(name, csv, { mode: 'replace' });
const cone = (name, ra, dec) =>
  textOf(`${server.url}/scs/${name}?RA=${ra}&DEC=${dec}&SR=0.1&RESPONSEFORMAT=csv`);
const WAITING = `SELECT pid FROM pg_stat_activity
  WHERE wait_event_type = 'Lock' AND datname = current_database()`;

/** Holds a lock until `command` waits for it, and then ends the command's database session. */
async function interrupt(lock, command) {
  const holder = await db.pool.connect();
  try {
    await holder.query(`BEGIN; ${lock}`);
    const failure = command().catch((error) => error);
    const kill = `SELECT pg_terminate_backend(pid) FROM (${WAITING}) AS waiting`;
    await eventually(async () => (await db.query(kill)).rowCount > 0);
    expect(await failure).toBeInstanceOf(Error);
  } finally {
    await holder.query('ROLLBACK').finally(() => holder.release());
  }
}

test('row security outlasts a rebuild and a replacement, or stops them', async () => {
  const served = async () => (await server.rows('SELECT n FROM c.embargo ORDER BY n')).flat();
  await server.import('c.embargo', 'n,open\n1,1\n2,0\n');
  await db.query(`ALTER TABLE c.embargo ENABLE ROW LEVEL SECURITY;
    CREATE POLICY "Open rows" ON c.embargo FOR SELECT USING (open = 1);
    CREATE POLICY small ON c.embargo AS RESTRICTIVE TO PUBLIC, CURRENT_USER USING (n < 9);
    CREATE POLICY writing ON c.embargo FOR INSERT TO CURRENT_USER WITH CHECK (n > 0)`);
  const policies = async () => (await db.query('TABLE pg_policies ORDER BY policyname')).rows;
  const before = await policies();
  await append('c.embargo', 'n,open,more\n3,1,x\n4,0,y\n');
  expect(await served()).toEqual([1, 3]);
  await replace('c.embargo', 'n,open\n5,1\n6,0\n9,1\n');
  expect([await served(), await policies()]).toEqual([[5], before]);
  await expect(replace('c.embargo', 'n\n7\n')).rejects.toThrow(/row security.*"Open rows"/);
  expect(await served()).toEqual([5]);
});

test('a rebuild does not lose the rows that a policy hides from their owner', async () => {
  const owner = `keeper_${randomBytes(6).toString('hex')}`;
  onTestFinished(() => administer(inject('databaseUrl'), `DROP ROLE IF EXISTS ${owner}`));
  const empty = await emptyDatabase();
  const url = new URL(empty.url);
  url.username = owner;
  url.password = 'keeper';
  await empty.query(`CREATE ROLE ${owner} LOGIN CREATEROLE PASSWORD 'keeper';
    ALTER DATABASE ${url.pathname.slice(1)} OWNER TO ${owner}`);
  const shared = { url: url.href };
  const own = await serverOn({ db: shared });
  shared.pool = own.context.database.pool;
  await own.import('c.forced', 'n\n1\n2\n');
  await empty.query(`ALTER TABLE c.forced ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
    CREATE POLICY first ON c.forced USING (n = 1)`);
  await expect(own.import('c.forced', 'n,m\n3,4\n', { mode: 'append' })).rejects.toThrow(
    /row-level security/,
  );
  expect((await empty.query('TABLE c.forced')).rowCount).toBe(2);
});

test.each([
  ['part', 'PARTITION BY LIST (n); ALTER TABLE $_all ATTACH PARTITION $ DEFAULT'],
  ['child', '; ALTER TABLE $ INHERIT $_all'],
])('a table that is a %s of another is neither dropped nor replaced', async (kind, attach) => {
  const name = `c.${kind}`;
  await server.import(name, 'n\n1\n');
  await db.query(`CREATE TABLE $_all (LIKE $) ${attach}`.replaceAll('$', name));
  await republish(`${name}_all`);
  await expect(replace(name, 'n\n2\n')).rejects.toThrow(/would lose its rows/);
  await expect(append(name, 'n,m\n2,3\n')).rejects.toThrow(/would lose its rows/);
  const { message } = await drop([name]).catch((error) => error);
  await append(name, 'n\n4\n');
  expect(await server.rows(`SELECT n FROM ${name}_all ORDER BY n`)).toEqual([[1], [4]]);
  await db.query(/ALTER TABLE.*;/.exec(message)[0]);
  await drop([name]);
});

test('a table that is unpublished by its old name stays withdrawn under the new one', async () => {
  await db.query('CREATE SCHEMA r; CREATE TABLE r.t (n int); CREATE TABLE r.other (n int)');
  await republish('r');
  await db.query('ALTER TABLE r.t RENAME TO u');
  await unpublish(db.pool, 'r.t');
  expect((await republish('r')).tables.map(({ table }) => table.name)).toEqual(['other']);
  expect((await republish('r.u')).tables).toHaveLength(1);
});

describe.each(['recorded', 'named'])('position columns that are %s as derived', (kind) => {
  async function derived(name) {
    await server.import(name, 'id,ra,dec\n1,01:00:00,+10:00:00\n');
    // Release 0.1.0 did not record them.
    if (kind === 'named')
      await db.query(`UPDATE tapwell.published SET definition = definition - 'derivedColumns'
        WHERE schema_name || '.' || table_name = '${name}'`);
    return name;
  }

  test('are filled by an append after their source is renamed in SQL', async () => {
    const name = await derived(`c.${kind}_renamed`);
    await db.query(`ALTER TABLE ${name} RENAME ra TO alpha`);
    await republish(name);
    await append(name, 'id,alpha,dec,more\n2,02:00:00,+20:00:00,x\n');
    expect(await cone(name, 30, 20)).toMatch(/^2,/m);
  });

  test('draw a warning when their source is hidden, and are still filled', async () => {
    const name = await derived(`c.${kind}_hidden`);
    const { warnings } = await change(name, 'ra', { hidden: true });
    expect(warnings.join()).toContain('`ra_deg` is derived from it');
    await append(name, 'id,ra,dec,more\n2,02:00:00,+20:00:00,x\n');
    const found = await cone(name, 30, 20);
    expect(found).toMatch(/^2,/m);
    expect(found).not.toContain('02:00:00');
  });

  test('are filled by an append while one is hidden, and after it is renamed', async () => {
    const name = await derived(`c.${kind}_away`);
    await change(name, 'ra_deg', { hidden: true });
    await change(name, 'dec', { name: 'delta' });
    await append(name, 'id,ra,delta,more\n2,02:00:00,+20:00:00,x\n');
    const { tables } = await change(name, 'ra_deg', { hidden: false });
    expect(tables[0].table.skyIndexes).toMatchObject([{ ra: 'ra_deg', dec: 'dec_deg' }]);
    expect(await cone(name, 30, 20)).toMatch(/^2,/m);
  });
});

test('a hidden column stays hidden through a rebuild, a rename, a restore and a replacement', async () => {
  await server.import('c.kept', 'id,ra,dec,secret\n1,10,20,1\n');
  await change('c.kept', 'secret', { hidden: true });
  await unpublish(db.pool, 'c.kept');
  await append('c.kept', 'id,ra,dec,secret\n2,10,20,1.5\n');
  await db.query('ALTER TABLE c.kept RENAME secret TO s2');
  await db.query('CREATE TABLE c.theirs (n int)');
  await republish('c.theirs');
  await unpublish(db.pool, 'c.theirs');

  const copy = await restored((await backUpFrom(db.url)).path);
  await copy.import('c.kept', 'id,ra,dec,s2\n3,10,20,7\n', { mode: 'replace' });
  await publish(copy.pool, 'c');
  expect((await copy.sync('SELECT * FROM c.kept')).status).toBe(400);
  await publish(copy.pool, 'c.kept');
  expect(await copy.rows('SELECT * FROM c.kept')).toEqual([[3, 10, 20]]);
});

test('the demo keeps what is hidden or withdrawn at a restart, and comes back after a drop', async () => {
  await loadStars(db.pool);
  await change('demo.stars', 'mag', { hidden: true });
  await unpublish(db.pool, 'demo.stars');
  expect(await loadStars(db.pool)).toBe(false);
  await republish('demo.stars');
  expect((await server.sync('SELECT mag FROM demo.stars')).status).toBe(400);
  await drop('demo');
  expect(await loadStars(db.pool)).toBe(true);
});

test('an altered partitioned table is refused in every kind of query', async () => {
  await db.query(`CREATE SCHEMA p;
    CREATE TABLE p.sky (id int, ra float8, "dec" float8, v int) PARTITION BY RANGE ("dec");
    CREATE TABLE p.rest PARTITION OF p.sky DEFAULT; INSERT INTO p.sky VALUES (1, 10, 20, 12)`);
  for (const name of ['p.sky', 'p.rest']) await republish(name);
  const withUpload = async () => {
    const form = new FormData();
    form.set('LANG', 'ADQL');
    form.set('QUERY', 'SELECT v FROM p.sky JOIN TAP_UPLOAD.u USING (id)');
    form.set('UPLOAD', 'u,param:u');
    form.set('u', new Blob(['id,x\n1,2\n']), 'u.csv');
    return (await server.post('/tap/sync', form)).text();
  };
  const queries = [
    withUpload,
    () => cone('p.sky', 10, 20),
    async () => {
      const parameters = { REQUEST: 'doQuery', LANG: 'ADQL', QUERY: 'SELECT v FROM p.sky' };
      return (await server.post('/plus/tap/sync', parameters)).text();
    },
    async () => (await server.sync('SELECT v FROM p.rest')).text(),
    async () => (await server.sync('WITH w AS (SELECT * FROM p.sky) SELECT * FROM w')).text(),
    async () => (await server.sync('SELECT s.* FROM p.sky AS s')).text(),
    async () => (await server.sync('SELECT 1 FROM p.sky AS a NATURAL JOIN p.sky AS b')).text(),
  ];
  for (const query of queries) {
    await db.query('ALTER TABLE p.sky ALTER v TYPE int');
    expect(await query()).not.toMatch(/ERROR|has changed/);
    await db.query('ALTER TABLE p.sky ALTER v TYPE float8 USING 12.6');
    expect(await query()).toContain('has changed in the service');
  }
});

test('a drop that a view or a key prevents, or that is cut off, loses nothing', async () => {
  await server.import('d.a', 'n\n1\n', { primaryKey: ['n'] });
  await server.import('d.b', 'n\n1\n');
  for (const [create, remove] of [
    ['CREATE VIEW d.v AS TABLE d.a', 'DROP VIEW d.v'],
    ['CREATE TABLE d.k (n int REFERENCES d.a)', 'DROP TABLE d.k'],
  ]) {
    await db.query(create);
    await expect(drop(['d.b', 'd.a'])).rejects.toThrow(/in the way: .*d\.[vk]/);
    await db.query(remove);
  }
  // The command has dropped both tables by the time that it waits for the catalogue.
  await interrupt('LOCK tapwell.published IN SHARE MODE', () => drop(['d.b', 'd.a']));
  await reload();
  expect(await server.rows('SELECT n FROM d.a JOIN d.b USING (n)')).toEqual([[1]]);
});

test('an index that was cut off is reported, and the same command finishes it', async () => {
  await db.query('CREATE SCHEMA i; CREATE TABLE i.t (n int)');
  const [{ table }] = (await republish('i.t')).tables;
  const problems = async () =>
    (await checkTables(db.pool)).problems.filter(({ table }) => table.schema === 'i');
  await interrupt('INSERT INTO i.t VALUES (1)', () => addIndexes(db.pool, table, ['n']));
  await eventually(async () => /was not finished/.test((await problems())[0]?.message));
  expect((await addIndexes(db.pool, table, ['n'])).built).toEqual(['`n`']);
  expect(await problems()).toEqual([]);
});

test('queries can call our functions in a database that grants none by default', async () => {
  const prepare = 'ALTER DEFAULT PRIVILEGES REVOKE EXECUTE ON FUNCTIONS FROM PUBLIC';
  const empty = await emptyDatabase();
  await empty.query(prepare);
  const fresh = await serverOn({ db: empty });
  const copy = await restored((await backUpFrom(empty.url)).path, { prepare });
  const query = `SELECT TOP 1 ivo_hasword(table_name, table_name) FROM TAP_SCHEMA.tables
    WHERE DISTANCE(table_index, 0, table_index, 1) < 2`;
  for (const each of [fresh, copy]) expect(await each.rows(query)).toEqual([[1]]);
});
