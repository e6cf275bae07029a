// Tests that arbitrary SQL could do no harm as the query role, if the translator let it through.
import pg from 'pg';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { eventually } from '../support/client.js';
import { Site } from '../support/site.js';

let site, server, role, roleUrl;

beforeAll(async () => {
  site = await Site.create();
  server = await site.serve();
  await site.query(`CREATE SCHEMA cat;
    CREATE TABLE cat.open AS SELECT 1 AS n, 'private' AS secret;
    CREATE TABLE cat.unpublished AS SELECT 'private' AS secret;
    CREATE TABLE cat.withdrawn AS SELECT 'private' AS secret; ANALYZE`);
  for (const args of [
    'publish cat.open --hide secret',
    'publish cat.withdrawn',
    'unpublish cat.withdrawn',
  ]) {
    expect((await site.run(args.split(' '))).code).toBe(0);
  }
  const { rows } = await site.query('SELECT query_role, query_password FROM tapwell.installation');
  role = rows[0].query_role;
  roleUrl = Object.assign(new URL(site.databaseUrl), {
    username: role,
    password: rows[0].query_password,
  }).href;
});
afterAll(() => site.remove());

/** A session that has shed every restraint that it can. */
async function intruder() {
  const client = new pg.Client({ connectionString: roleUrl }).on('error', () => {});
  await client.connect();
  onTestFinished(() => client.end());
  await client.query(
    'RESET ROLE; RESET SESSION AUTHORIZATION; SET default_transaction_read_only = off',
  );
  return client;
}

test.each([
  'INSERT INTO cat.open (n) VALUES (2)',
  'UPDATE cat.open SET n = 2',
  'DELETE FROM cat.open',
  'TRUNCATE cat.open',
  'DROP TABLE cat.open',
  'ALTER TABLE cat.open RENAME TO gone',
  'LOCK cat.open',
  'SELECT secret FROM cat.open',
  'SELECT to_json(t) FROM cat.open AS t',
  'COPY cat.open TO STDOUT',
  'SELECT FROM cat.unpublished',
  'SELECT FROM cat.withdrawn',
  `SELECT query_to_xml('TABLE cat.unpublished', true, true, '')`,
  'SELECT FROM tapwell.jobs',
  'SELECT FROM tapwell.installation',
  'SELECT FROM tapwell.published',
  'SELECT FROM pg_authid',
  `SELECT pg_read_file('postgresql.conf')`,
  `SELECT pg_ls_dir('.')`,
  `SELECT lo_import('postgresql.conf')`,
  `SELECT lo_from_bytea(0, 'x')`,
  'SELECT lo_create(0)',
  `CREATE TEMP TABLE t (line text); COPY t FROM 'postgresql.conf'`,
  `COPY (SELECT 1) TO PROGRAM 'true'`,
  'CREATE TABLE public.t ()',
  'CREATE TABLE cat.t ()',
  'CREATE TABLE tapwell.t ()',
  'CREATE SCHEMA mine',
  'CREATE EXTENSION file_fdw',
  'SET ROLE tapwell',
  'SET temp_file_limit = -1',
  'ALTER ROLE CURRENT_USER SUPERUSER',
  `SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE usename = 'tapwell'`,
])('%s is denied', async (statement) => {
  const client = await intruder();
  await client.query('BEGIN; SET TRANSACTION READ WRITE');
  await expect(client.query(statement)).rejects.toMatchObject({ code: '42501' });
});

test('it reads the published column, and nothing private through statistics or functions', async () => {
  const client = await intruder();
  const column = async (statement) => (await client.query(statement)).rows.flatMap(Object.values);
  expect(await column('SELECT n FROM cat.open')).toEqual([1]);
  expect(
    await column(`SELECT attname FROM pg_stats WHERE schemaname IN ('cat', 'tapwell')
    AND tablename !~ '^tap_'`),
  ).toEqual(['n']);
  expect(await column('SELECT proname FROM pg_proc WHERE prosecdef')).toEqual([]);
});

test("listening does not give it a job's id", async () => {
  const client = await intruder();
  const heard = [];
  await client
    .on('notification', ({ payload }) => heard.push(payload))
    .query('LISTEN tapwell_jobs');
  const job = await server.submit('SELECT n FROM cat.open');
  await eventually(() => heard.length > 0);
  expect(heard.join()).not.toContain(job.split('/').at(-1));
});

test('the next start undoes its changes to its own role, and warns of rights it should not have', async () => {
  await (
    await intruder()
  ).query(`ALTER ROLE CURRENT_USER PASSWORD 'locked out';
    ALTER ROLE CURRENT_USER SET statement_timeout = 1;
    ALTER ROLE CURRENT_USER IN DATABASE postgres SET bytea_output = 'escape'`);
  // As PostgreSQL 14 has it.
  await site.query('GRANT CREATE ON SCHEMA public TO PUBLIC');
  const next = await site.serve();
  expect(await next.rows('SELECT n FROM cat.open')).toEqual([[1]]);
  const { rows } = await site.query('SELECT unnest(setconfig) AS setting FROM pg_db_role_setting');
  expect(rows.map(({ setting }) => setting.split('=')[0])).toEqual([
    'default_transaction_read_only',
    'temp_file_limit',
  ]);
  await next.stop();
  const warnings = next.log().filter(({ level }) => level === 'warn');
  expect(warnings.map(({ msg }) => msg)).toEqual([
    expect.stringContaining(`REVOKE CREATE ON SCHEMA public FROM PUBLIC, "${role}"`),
  ]);
});
