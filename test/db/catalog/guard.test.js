// Tests queries on tables that have been altered in the database since they were published.
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { publish } from '../../../src/publish/in-place/publish.js';
import { checkTables } from '../../../src/publish/tables/check.js';
import { eventually, finalPhase, startTestServer, textOf } from '../../support/server.js';

let server, db, logged;
beforeAll(async () => {
  server = await startTestServer();
  db = server.db;
  logged = vi.spyOn(server.context.log, 'error').mockImplementation(() => {});
  await db.query('CREATE SCHEMA lab; CREATE DOMAIN lab.small AS numeric(4)');
});
afterAll(() => server.close());

const REFUSED = /^500 [^]*catalog-outdated/;
let tables = 0;

/** Publishes a table with one row, and queries it, so that the server has seen it unchanged. */
async function published(type, value) {
  const name = `lab.t${++tables}`;
  await db.query(`CREATE TABLE ${name} AS SELECT 1 AS id, (${value})::${type} AS v, 2 AS w`);
  await republish(name);
  await server.rows(`SELECT * FROM ${name}`);
  return name;
}

async function republish(name) {
  await publish(db.pool, name);
  await server.context.queryContext.catalog.reload();
}

const problemsOf = async (name) =>
  (await checkTables(db.pool)).problems.filter(({ table }) => `lab.${table.name}` === name);

test.each([
  ['int', '12', 'float8', '12.6', 12.6],
  ['int', '12', 'bigint', '5000000000', 5000000000],
  ['real', '1.5', 'float8', '0.123456789012', 0.123456789012],
  ['numeric(4)', '12', 'numeric(6, 2)', '12.6', 12.6],
  ['lab.small', '12', 'numeric', '12.6', 12.6],
  ['varchar(2)', "'ab'", 'varchar(9)', "'abcdef'", 'abcdef'],
  ['int', '7', 'text', "'007'", '007'],
  ['int[]', "'{1}'", 'float8[]', "'{1.5}'", [1.5]],
])('%s %s that becomes %s %s is refused until it is published again', async (...row) => {
  const [type, value, newType, newValue, served] = row;
  const name = await published(type, value);
  await db.query(`ALTER TABLE ${name} ALTER v TYPE ${newType} USING (${newValue})::${newType}`);
  logged.mockClear();
  for (const query of ['SELECT v FROM $', 'SELECT COUNT(*) FROM (SELECT DISTINCT v FROM $) AS s']) {
    await expect(server.rows(query.replace('$', name))).rejects.toThrow(REFUSED);
  }
  expect(logged.mock.calls).toEqual([
    [{ table: name, repair: `tapwell publish ${name}` }, expect.stringContaining('`v` is now')],
  ]);
  expect(await server.rows(`SELECT id, w FROM ${name}`)).toEqual([[1, 2]]);
  expect(await problemsOf(name)).toMatchObject([{ repair: `tapwell publish ${name}` }]);

  await republish(name);
  expect(await server.rows(`SELECT v FROM ${name}`)).toEqual([[served]]);
  expect(await problemsOf(name)).toEqual([]);
});

test.each([
  ['ALTER TABLE $ DROP v', 'SELECT * FROM $', /`v` no longer exists/],
  ['ALTER TABLE $ RENAME v TO private', 'SELECT id FROM $ WHERE v = 1', /renamed to `private`/],
  [
    'ALTER TABLE $ RENAME v TO x; ALTER TABLE $ RENAME w TO v; ALTER TABLE $ RENAME x TO w',
    'SELECT v FROM $',
    /`v` has been renamed to `w`/,
  ],
  ['DROP TABLE $', 'SELECT COUNT(*) FROM $', /table no longer exists/],
  ['ALTER TABLE $ RENAME TO private', 'SELECT v FROM $', /renamed to "lab"."private"/],
  ['DROP TABLE $; CREATE TABLE $ (id int, v int, w int)', 'SELECT COUNT(*) FROM $', /privilege/],
])("after %s, %s is the service's problem", async (statement, query, message) => {
  const name = await published('int', '12');
  await db.query(statement.replaceAll('$', name));
  const error = await server.rows(query.replace('$', name)).catch(({ message }) => message);
  expect(error).toMatch(REFUSED);
  expect(error).not.toContain('private');
  expect(logged.mock.lastCall[1]).toMatch(message);
  expect((await problemsOf(name))[0].message).toMatch(message);
});

test('a change that converts nothing, or that is taken back, stops no query', async () => {
  const name = await published('varchar(5)', "'ab'");
  await db.query(`ALTER TABLE ${name} ALTER v TYPE varchar(3), ADD more int, ALTER w TYPE real`);
  expect(await server.rows(`SELECT v FROM ${name}`)).toEqual([['ab']]);
  await expect(server.rows(`SELECT w FROM ${name}`)).rejects.toThrow(REFUSED);
  await db.query(`ALTER TABLE ${name} ALTER w TYPE int`);
  expect(await server.rows(`SELECT * FROM ${name}`)).toEqual([[1, 'ab', 2]]);
  expect(await problemsOf(name)).toMatchObject([
    { message: expect.stringMatching(/`more` is new/) },
  ]);
});

test('a query that waited for the ALTER, and a job, are refused too', async () => {
  const name = await published('int', '12');
  const owner = await db.pool.connect();
  await owner.query(`BEGIN; ALTER TABLE ${name} ALTER v TYPE float8 USING 12.6`);
  const answer = server.rows(`SELECT v FROM ${name}`).catch(({ message }) => message);
  const waiting = `SELECT FROM pg_stat_activity
    WHERE wait_event = 'relation' AND datname = current_database()`;
  await eventually(async () => (await db.query(waiting)).rowCount > 0);
  await owner.query('COMMIT').finally(() => owner.release());
  expect(await answer).toMatch(REFUSED);

  const job = await server.submit(`SELECT v FROM ${name}`);
  expect(await finalPhase(job)).toBe('ERROR');
  expect(await textOf(`${job}/error`)).toContain('catalog-outdated');
});

test('an imported table takes no rows while it differs, and keeps its metadata after', async () => {
  await server.import('lab.mine', 'ra,dec,n,gone\n200,1,12,x\n', {
    overrides: { columns: new Map([['n', { unit: 'm' }]]) },
  });
  await db.query(`ALTER TABLE lab.mine ALTER n TYPE float8 USING 12.6, DROP gone, ADD note text;
    ALTER TABLE lab.mine RENAME ra TO alpha`);
  await expect(server.rows('SELECT n FROM lab.mine')).rejects.toThrow(REFUSED);
  const append = () => server.import('lab.mine', 'alpha,dec,n\n201,2,1.5\n', { mode: 'append' });
  await expect(append()).rejects.toThrow(/`n` is now double precision.*`tapwell publish lab.mine`/);

  const { tables, warnings } = await publish(db.pool, 'lab.mine');
  expect(warnings.join()).toContain('--show note');
  expect(tables[0].table).toMatchObject({
    origin: 'import',
    position: { ra: 'alpha', dec: 'dec' },
    skyIndexes: [{ ra: 'alpha' }],
    columns: [{ name: 'alpha', unit: 'deg' }, {}, { datatype: 'double', unit: 'm' }],
  });
  await append();
  expect(await server.rows('SELECT n FROM lab.mine ORDER BY n')).toEqual([[1.5], [12.6]]);
  expect(await problemsOf('lab.mine')).toEqual([]);

  await db.query('ALTER TABLE lab.mine ALTER n TYPE numeric');
  await republish('lab.mine');
  await expect(append()).rejects.toThrow(/would round `n`/);
});
