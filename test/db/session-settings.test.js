// Tests that a server works on a database whose defaults are as unsuitable as they can be.
import { randomBytes } from 'node:crypto';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { openDatabase } from '../../src/db/open-database.js';
import { publish } from '../../src/publish/in-place/publish.js';
import { administer, createEmptyDatabase } from '../support/database.js';
import { finalPhase, startTestServer, textOf } from '../support/server.js';

const DEFAULTS = {
  default_transaction_isolation: 'serializable',
  default_transaction_deferrable: 'on',
  default_transaction_read_only: 'on',
  statement_timeout: '300ms',
  lock_timeout: '1ms',
  idle_in_transaction_session_timeout: '1ms',
  idle_session_timeout: '2s',
  transaction_timeout: '400ms',
  restrict_nonsystem_relation_kind: 'view',
  session_replication_role: 'replica',
  exit_on_error: 'on',
  search_path: '',
  client_encoding: 'LATIN1',
  client_min_messages: 'debug1',
  timezone: 'Asia/Kathmandu',
  timezone_abbreviations: 'India',
  datestyle: 'German, DMY',
  intervalstyle: 'iso_8601',
  extra_float_digits: '-10',
  bytea_output: 'escape',
  standard_conforming_strings: 'off',
  backslash_quote: 'off',
  array_nulls: 'off',
  transform_null_equals: 'on',
  quote_all_identifiers: 'on',
  check_function_bodies: 'off',
  row_security: 'off',
  plan_cache_mode: 'force_generic_plan',
};

let empty, name, cluster, database, server;
beforeAll(async () => {
  empty = await createEmptyDatabase();
  name = new URL(empty.url).pathname.slice(1);
  cluster = Object.assign(new URL(empty.url), { pathname: '/postgres' }).href;
  const known = await administer(cluster, 'SELECT name FROM pg_settings');
  await administer(
    cluster,
    ...Object.entries(DEFAULTS)
      .filter(([key]) => known.rows.some((row) => row.name.toLowerCase() === key))
      .map(([key, value]) => `ALTER DATABASE ${name} SET ${key} = '${value}'`),
  );
  database = await openDatabase({ databaseUrl: empty.url });
  const db = { ...database, query: (text) => database.pool.query(text) };
  server = await startTestServer({ db });
  await server.import('cat.t', 'id,ra,dec,s\n1,10.1234567890123,20,α\\β\n2,11,21,\n');
});
afterAll(async () => {
  await server?.close();
  await database?.close();
  await administer(cluster, `ALTER DATABASE ${name} RESET ALL`);
  await empty.drop();
});

test('values keep their usual form', async () => {
  await database.pool.query(`CREATE TABLE cat.kinds AS SELECT '\\x00ff41'::bytea AS b,
    interval '1 day 2 hours' AS i, timestamptz '2020-02-01 12:00Z' AS t, '{1,NULL}'::int[] AS a`);
  await publish(database.pool, 'cat.kinds', { columns: [] });
  await server.context.queryContext.catalog.reload();
  expect(await server.rows('SELECT * FROM cat.kinds')).toEqual([
    ['\\x00ff41', '1 day 02:00:00', '2020-02-01T12:00:00', [1, null]],
  ]);
  expect(await server.rows("SELECT ra, s FROM cat.t WHERE s = 'α\\β'")).toEqual([
    [10.1234567890123, 'α\\β'],
  ]);
  expect(await server.rows('SELECT id FROM cat.t WHERE s = NULL')).toEqual([]);
});

test('TAP_SCHEMA, the sky index and uploads work', async () => {
  const names = "SELECT table_name FROM TAP_SCHEMA.tables WHERE table_name = 'cat.t'";
  expect(await server.rows(names)).toEqual([['cat.t']]);
  const { tables } = await server.context.queryContext.catalog.current();
  expect(tables.find((table) => table.name === 't').skyIndexes).toHaveLength(1);
  const form = new FormData();
  const QUERY =
    'SELECT t.id FROM TAP_UPLOAD.u JOIN cat.t ON DISTANCE(u.ra, u.dec, t.ra, t.dec) < 0.1';
  const fields = { LANG: 'ADQL', FORMAT: 'csv', UPLOAD: 'u,param:u', QUERY };
  for (const entry of Object.entries(fields)) form.set(...entry);
  form.set('u', new Blob(['ra,dec\n11,21\n']));
  expect(await (await server.post('/tap/sync', form)).text()).toBe('id\r\n2\r\n');
});

test('concurrent jobs complete, also one that outlasts the timeouts', async () => {
  await server.view(
    'cat.slow',
    [{ name: 'id', datatype: 'int' }],
    'SELECT 1 AS id FROM pg_sleep(0.6)',
  );
  const queries = ['SELECT id FROM cat.slow', ...Array(20).fill('SELECT MIN(id) AS id FROM cat.t')];
  const jobs = await Promise.all(
    queries.map((query) => server.submit(query, { PHASE: 'RUN', FORMAT: 'csv' })),
  );
  for (const job of jobs) {
    expect(await finalPhase(job)).toBe('COMPLETED');
    expect(await textOf(`${job}/results/result`)).toBe('id\r\n1\r\n');
  }
});

test('a time limit that the operator set on their own query role still applies', async () => {
  const role = `reader_${randomBytes(4).toString('hex')}`;
  const own = await createEmptyDatabase();
  await administer(
    cluster,
    `CREATE ROLE ${role} LOGIN PASSWORD 'p'; ALTER ROLE ${role} SET statement_timeout = '1s'`,
  );
  const queryDatabaseUrl = Object.assign(new URL(own.url), { username: role, password: 'p' }).href;
  const opened = await openDatabase({ databaseUrl: own.url, queryDatabaseUrl });
  const db = { ...opened, query: (text) => opened.pool.query(text) };
  const limited = await startTestServer({ db, queryDatabaseUrl });
  try {
    await limited.view(
      'cat.nap',
      [{ name: 'n', datatype: 'int' }],
      'SELECT 1 AS n FROM pg_sleep(30)',
    );
    await expect(limited.rows('SELECT n FROM cat.nap')).rejects.toThrow(/504 .*statement timeout/s);
  } finally {
    await limited.close();
    await opened.close();
    await own.drop();
    await administer(cluster, `DROP ROLE ${role}`);
  }
});
