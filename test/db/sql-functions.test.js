// Tests that migrations/functions/ is the one source of the SQL functions, and is safe to reapply.
import { appendFile, cp, mkdtemp, readdir, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { openDatabase } from '../../src/db/open-database.js';
import { inTransaction } from '../../src/db/pool.js';
import { applyFunctions } from '../../src/db/sql-functions.js';
import { createDatabase } from '../support/database.js';
import { createReleasedDatabase, RELEASED_JOB } from '../support/released-database.js';
import { startTestServer } from '../support/server.js';

const FOLDER = 'migrations/functions';
/** `xmin` changes whenever a function is replaced. */
const VERSIONS = `SELECT oid::regprocedure::text AS name, xmin::text FROM pg_proc
  WHERE pronamespace = 'tapwell'::regnamespace ORDER BY 1`;
const DEFINITIONS = `SELECT pg_get_functiondef(oid) AS text FROM pg_proc
  WHERE pronamespace = 'tapwell'::regnamespace AND prokind = 'f' ORDER BY 1`;

/** Migration 003 made these. Tapwell no longer calls them, but an operator's view might. */
const RETIRED = ['only_shape', 'read_part', 'read_shape', 'refuse_word'];

const answer = (n) =>
  `CREATE OR REPLACE FUNCTION tapwell.answer() RETURNS int IMMUTABLE RETURN ${n};\n`;
const reopen = async ({ url }) => (await openDatabase({ databaseUrl: url })).close();

let db;
beforeAll(async () => {
  db = await createDatabase();
});
afterAll(() => db.drop());

const rows = async (text) => (await db.query(text)).rows;
const apply = (folder) => inTransaction(db.pool, (client) => applyFunctions(client, folder));

async function copyOfFolder() {
  const folder = await mkdtemp(join(tmpdir(), 'tapwell-functions-'));
  await cp(FOLDER, folder, { recursive: true });
  onTestFinished(async () => {
    await rm(folder, { recursive: true });
    await db.query(`DROP FUNCTION IF EXISTS tapwell.answer;
      UPDATE tapwell.installation SET functions_release = NULL`);
    await apply();
  });
  return folder;
}

test('every function in use is defined in the folder', async () => {
  const before = await rows(VERSIONS);
  await db.query('UPDATE tapwell.installation SET functions_digest = NULL');
  await reopen(db);
  const after = await rows(VERSIONS);
  expect(after.length).toBeGreaterThan(90);
  const untouched = after.filter(({ xmin }, i) => xmin === before[i].xmin);
  expect(untouched.map(({ name }) => /(\w+)\(/.exec(name)[1])).toEqual(RETIRED);
});

test('a start with unchanged files replaces nothing, whatever their line endings', async () => {
  const folder = await copyOfFolder();
  for (const name of await readdir(folder)) {
    const text = await readFile(join(folder, name), 'utf8');
    await writeFile(join(folder, name), text.replace(/\r?\n/g, '\r\n'));
  }
  await writeFile(join(folder, '._10-angles.sql'), 'left by macOS');
  const before = await rows(VERSIONS);
  await reopen(db);
  await apply(folder);
  expect(await rows(VERSIONS)).toEqual(before);
});

test('a new file is applied, and applied again when it changes', async () => {
  const folder = await copyOfFolder();
  for (const n of [41, 42]) {
    await writeFile(join(folder, 'answer.sql'), answer(n));
    await apply(folder);
    expect(await rows('SELECT tapwell.answer()')).toEqual([{ answer: n }]);
  }
});

test('a file with a mistake is named, and nothing changes', async () => {
  const folder = await copyOfFolder();
  await appendFile(join(folder, '20-math.sql'), 'CREATE FUNCTON;');
  const before = await rows(VERSIONS);
  await expect(apply(folder)).rejects.toThrow(/functions\/20-math\.sql: syntax error/);
  expect(await rows(VERSIONS)).toEqual(before);
});

test("an earlier release does not replace a later release's functions", async () => {
  const folder = await copyOfFolder();
  await writeFile(join(folder, 'answer.sql'), answer(42));
  await apply(folder);
  await db.query(`UPDATE tapwell.installation SET functions_release = '100.0.0'`);
  const before = await rows(VERSIONS);
  await expect(reopen(db)).rejects.toThrow(/SQL functions of Tapwell 100\.0\.0.*Upgrade/);
  expect(await rows(VERSIONS)).toEqual(before);
});

test('queries may call a new function, but not one that the operator has revoked', async () => {
  const folder = await copyOfFolder();
  await db.query(`ALTER DEFAULT PRIVILEGES REVOKE EXECUTE ON FUNCTIONS FROM PUBLIC;
    REVOKE EXECUTE ON FUNCTION tapwell.stems FROM PUBLIC`);
  await writeFile(join(folder, 'answer.sql'), answer(42));
  await apply(folder);
  expect(
    await rows(`SELECT has_function_privilege(query_role, 'tapwell.answer()', 'EXECUTE') AS added,
      has_function_privilege(query_role, 'tapwell.stems(text, text)', 'EXECUTE') AS revoked
      FROM tapwell.installation`),
  ).toEqual([{ added: true, revoked: false }]);
});

describe('a database that the release wrote', () => {
  const INDEXES = `SELECT relname, relfilenode, indisvalid FROM pg_index
    JOIN pg_class ON oid = indexrelid WHERE indrelid = 'old.stars'::regclass ORDER BY 1`;
  let old, indexes, cells;

  beforeAll(async () => {
    old = await createReleasedDatabase();
    await old.query(`
      CREATE INDEX by_cell ON old.stars (tapwell.ivo_healpix_index(5, ra, "dec"));
      CREATE VIEW old.cells AS
      SELECT tapwell.ivo_healpix_index(5, ra, "dec") AS cell,
        tapwell.ivo_histogram(mag, 0, 10, 2) AS counts,
        tapwell.area(tapwell.read_region('CIRCLE 1 2 3', NULL, NULL))
      FROM old.stars GROUP BY 1 ORDER BY 1`);
    indexes = (await old.query(INDEXES)).rows;
    cells = (await old.query('SELECT * FROM old.cells')).rows;
    // Two servers start at the same moment.
    await Promise.all([reopen(old), reopen(old)]);
  });
  afterAll(() => old.drop());

  test('gets the same functions as a new one', async () => {
    expect((await old.query(DEFINITIONS)).rows).toEqual(await rows(DEFINITIONS));
  });

  test("keeps its indexes and the operator's views", async () => {
    expect((await old.query(INDEXES)).rows).toEqual(indexes);
    expect((await old.query('SELECT * FROM old.cells')).rows).toEqual(cells);
    const lookup = `SELECT name FROM old.stars
      WHERE tapwell.ivo_healpix_index(5, ra, "dec") = tapwell.ivo_healpix_index(5, 10, 10)`;
    const [, plan, found] = await old.query(
      `SET enable_seqscan = off; EXPLAIN ${lookup}; ${lookup}`,
    );
    expect(JSON.stringify(plan.rows)).toContain('by_cell');
    expect(found.rows).toEqual([{ name: 'alpha' }]);
  });

  test('serves its table and its job', async () => {
    const server = await startTestServer({ db: old });
    onTestFinished(() => server.close());
    const cone = 'SELECT name FROM old.stars WHERE DISTANCE(ra, dec, 10, 10) < 1';
    expect(await server.rows(cone)).toEqual([['alpha']]);
    const phase = await fetch(`${server.url}/tap/async/${RELEASED_JOB}/phase`);
    expect(await phase.text()).toBe('PENDING');
  });
});
