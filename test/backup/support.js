// Backs up and restores in the test's own process, and describes a database for comparisons.
import { mkdtempSync } from 'node:fs';
import { rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, onTestFinished } from 'vitest';
import { backUp } from '../../src/backup/back-up.js';
import { openBackup, restore } from '../../src/backup/restore.js';
import { connectDatabase } from '../../src/db/open-database.js';
import { administer, createEmptyDatabase } from '../support/database.js';
import { startTestServer } from '../support/server.js';

export let folder;
/** All servers of a test file keep their results here, each in the folder of its database. */
export let resultsDir;

/** Makes `folder` for the calling test file. */
export function useBackups() {
  folder = mkdtempSync(join(tmpdir(), 'tapwell-backups-'));
  resultsDir = join(folder, 'results');
  afterAll(() => rm(folder, { recursive: true }));
}

let files = 0;
export const newPath = () => join(folder, `${++files}.tar`);

async function withPool(databaseUrl, work) {
  const { pool, close } = await connectDatabase({ databaseUrl });
  return work(pool).finally(close);
}

export async function backUpFrom(url, { path = newPath(), ...options } = {}) {
  return {
    path,
    ...(await withPool(url, (pool) => backUp(pool, path, { resultsDir, ...options }))),
  };
}

export async function restoreInto(databaseUrl, path, options) {
  const backup = await openBackup(path);
  return withPool(databaseUrl, (pool) =>
    restore(pool, backup, { databaseUrl, resultsDir, ...options }),
  ).finally(() => backup.archive.close());
}

/** Creates a database for the current test. `query` runs SQL as the superuser. */
export async function emptyDatabase(options) {
  const db = await createEmptyDatabase(options);
  onTestFinished(() => db.drop());
  return { ...db, query: (text) => administer(db.url, text) };
}

/** Starts a server for the current test, on a new database unless `db` is given. */
export async function serverOn(options) {
  const server = await startTestServer({ resultsDir, ...options });
  onTestFinished(() => server.close());
  return server;
}

/** Restores into a new database, after running `prepare` there, and serves it. */
export async function restored(path, { prepare = '', ...options } = {}) {
  const db = await emptyDatabase(options);
  await db.query(prepare);
  const { warnings } = await restoreInto(db.url, path);
  const server = await serverOn({ db });
  db.pool = server.context.database.pool;
  return { ...server, warnings, pool: db.pool };
}

/** Returns the rows, columns, indexes, constraints and comments of all tables in these schemas. */
export async function contentsOf(url, schemas) {
  const { rows } = await administer(url, {
    text: `SELECT c.oid::regclass::text AS name, obj_description(c.oid, 'pg_class') AS comment,
      ARRAY(SELECT concat_ws(' ', column_name, udt_name, is_nullable, column_default, is_identity,
              generation_expression, collation_name)
            FROM information_schema.columns WHERE (table_schema, table_name) = (nspname, relname)
            ORDER BY ordinal_position) AS columns,
      ARRAY(SELECT indexdef FROM pg_indexes WHERE (schemaname, tablename) = (nspname, relname)
            ORDER BY 1) AS indexes,
      ARRAY(SELECT pg_get_constraintdef(oid) FROM pg_constraint WHERE conrelid = c.oid
            ORDER BY 1) AS constraints,
      query_to_xml(format('SELECT count(*), md5(string_agg(t::text, '''' ORDER BY t::text COLLATE "C"))
        FROM %s AS t', c.oid::regclass), true, true, '')::text AS rows
    FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
    WHERE relkind = 'r' AND nspname = ANY ($1) ORDER BY c.oid::regclass::text COLLATE "C"`,
    values: [schemas],
  });
  return rows;
}

export const STARS = 'id,name,ra,dec,secret\n1,"a\tb\\",10,20,x\n2,Ωmega,10.1,20,y\n3,,200,-5,z\n';
export const CONE = (table) =>
  `SELECT id FROM ${table} WHERE DISTANCE(ra, dec, 10, 20) < 1 ORDER BY id`;
