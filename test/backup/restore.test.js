// Checks that a restore brings back all that a backup was made from, wherever it is restored.
import { randomBytes } from 'node:crypto';
import { describe, expect, inject, onTestFinished, test } from 'vitest';
import { publish, unpublish } from '../../src/publish/in-place/publish.js';
import { mirrorTable } from '../../src/publish/mirror/mirror.js';
import { isPage, useMirror } from '../publish/mirror/support.js';
import { administer } from '../support/database.js';
import { createReleasedDatabase, RELEASED_JOB } from '../support/released-database.js';
import { finalPhase, textOf } from '../support/server.js';
import {
  backUpFrom,
  CONE,
  contentsOf,
  emptyDatabase,
  restored,
  restoreInto,
  serverOn,
  STARS,
  useBackups,
} from './support.js';

useBackups();

const hide = (name) => ({ columns: [[name, { hidden: true }]] });
const reload = (server) => server.context.queryContext.catalog.reload();
const jobAt = (server, job) => server.url + new URL(job).pathname;
const tablesOf = async (server) =>
  (
    await server.rows(`SELECT table_name FROM TAP_SCHEMA.tables WHERE schema_name <> 'TAP_SCHEMA'`)
  ).flat();

test('tables, the demo, metadata, jobs and their files come back as they were', async () => {
  const old = await serverOn({ demo: true });
  await old.import('cat.stars', STARS);
  await old.import('cat."Odd ""name"""', 'a b,"c""d"\n1,2\n');
  await old.import('cat.draft', STARS);
  await publish(old.db.pool, 'cat.stars', hide('secret'));
  await unpublish(old.db.pool, 'cat.draft');
  // These are what an operator might add with psql.
  await old.db.query(`
    ALTER TABLE cat.draft ADD serial serial, ADD twice int GENERATED ALWAYS AS (2 * id) STORED,
      ADD counter int GENERATED ALWAYS AS IDENTITY, ADD note text COLLATE "C" DEFAULT 'none',
      ADD odd float8[] DEFAULT '{NaN,-0,5e-324,0.30000000000000004}', ADD CHECK (id > 0);
    CREATE UNIQUE INDEX by_id ON cat.stars (id);
    ALTER TABLE cat.draft ADD FOREIGN KEY (id) REFERENCES cat.stars (id);
    CREATE INDEX ON cat.stars (tapwell.gaia_healpix_index(5, id)) WHERE id > 1`);
  await reload(old);
  const done = await old.submit('SELECT * FROM demo.stars');
  const form = new FormData();
  const upload = {
    LANG: 'ADQL',
    FORMAT: 'csv',
    QUERY: 'SELECT n FROM TAP_UPLOAD.u',
    UPLOAD: 'u,param:u',
  };
  for (const [name, value] of Object.entries(upload)) form.set(name, value);
  form.set('u', new Blob(['n,m\n7,8\n']), 'u.csv');
  const pending = (await old.post('/tap/async', form)).headers.get('location');
  await finalPhase(done);

  const backup = await backUpFrom(old.db.url);
  expect(backup).toMatchObject({ jobs: 2, warnings: [] });
  const copy = await restored(backup.path);
  expect(copy.warnings).toEqual([]);

  const { rows } = await old.db.query('SELECT DISTINCT schema_name FROM tapwell.published');
  const schemas = rows.map((row) => row.schema_name);
  expect(schemas).toEqual(expect.arrayContaining(['cat', 'demo', 'soar']));
  expect(await contentsOf(copy.db.url, schemas)).toEqual(await contentsOf(old.db.url, schemas));
  expect(await textOf(`${copy.url}/tap/tables`)).toBe(await textOf(`${old.url}/tap/tables`));
  expect(await copy.rows(CONE('cat.stars'))).toEqual([[1], [2]]);
  expect((await copy.sync('SELECT secret FROM cat.stars')).status).toBe(400);
  const added = await copy.db.query(
    'INSERT INTO cat.draft (id) VALUES (1) RETURNING serial, counter',
  );
  expect(added.rows).toEqual([{ serial: 4, counter: 4 }]);

  const result = (job) => textOf(`${job}/results/result`);
  expect(await result(jobAt(copy, done))).toBe(await result(done));
  await copy.post(`${jobAt(copy, pending)}/phase`, { PHASE: 'RUN' });
  expect(await finalPhase(jobAt(copy, pending))).toBe('COMPLETED');
  expect(await result(jobAt(copy, pending))).toBe('n\r\n7\r\n');

  // The copy is an archive of its own: it can change, and leaves the original's files alone.
  await fetch(jobAt(copy, done), { method: 'DELETE', redirect: 'manual' });
  expect(await result(done)).toContain('Sirius');
  await publish(copy.pool, 'cat');
  await reload(copy);
  expect(await tablesOf(copy)).not.toContain('cat.draft');
});

test('tables that a later migration might add to the schema tapwell are covered', async () => {
  const old = await serverOn();
  await old.db.query(`
    CREATE TABLE tapwell.people (id int PRIMARY KEY GENERATED ALWAYS AS IDENTITY, hash bytea);
    CREATE TABLE tapwell.keys (person int REFERENCES tapwell.people, until timestamptz);
    INSERT INTO tapwell.people (hash) VALUES ('\\x00ff');
    INSERT INTO tapwell.keys VALUES (1, '2030-01-01 00:00:00.123456Z');
    CREATE SEQUENCE tapwell.tickets START 1000; SELECT nextval('tapwell.tickets')`);
  const copy = await restored((await backUpFrom(old.db.url)).path);
  const ours = async ({ db }) =>
    (await contentsOf(db.url, ['tapwell'])).map(({ rows, ...table }) =>
      /people|keys/.test(table.name) ? { rows, ...table } : table,
    );
  expect(await ours(copy)).toEqual(await ours(old));
  const { rows } = await copy.db.query(`SELECT nextval('tapwell.tickets')`);
  expect(rows).toEqual([{ nextval: '1001' }]);
});

test('a hidden column that was renamed before the backup stays hidden', async () => {
  const old = await serverOn();
  await old.import('cat.stars', STARS);
  await publish(old.db.pool, 'cat.stars', hide('secret'));
  await old.db.query(
    'ALTER TABLE cat.stars DROP name; ALTER TABLE cat.stars RENAME secret TO name',
  );
  const copy = await restored((await backUpFrom(old.db.url)).path);
  expect((await copy.sync('SELECT name FROM cat.stars')).ok).toBe(false);
  await publish(copy.pool, 'cat.stars');
  await reload(copy);
  expect(await copy.rows('SELECT * FROM cat.stars WHERE id = 1')).toEqual([[1, 10, 20]]);
});

test('a table with row security shows no rows that it hid', async () => {
  const old = await serverOn();
  await old.import('cat.stars', STARS);
  await old.db.query(`ALTER TABLE cat.stars ENABLE ROW LEVEL SECURITY;
    CREATE POLICY public ON cat.stars USING (id = 1)`);
  const backup = await backUpFrom(old.db.url);
  expect(backup.warnings).toEqual(['The backup does not hold the policy public on cat.stars.']);
  const copy = await restored(backup.path);
  expect(copy.warnings).toEqual([expect.stringContaining('row security')]);
  expect(await copy.rows('SELECT id FROM cat.stars')).toEqual([]);
});

test('a table published in place keeps its metadata, whether or not it exists', async () => {
  const create = (name) => `CREATE SCHEMA IF NOT EXISTS mine;
    CREATE TABLE mine.${name} AS SELECT 1 AS id, 'x' AS secret;`;
  const old = await serverOn();
  await old.db.query(['here', 'later', 'private'].map(create).join(''));
  await publish(old.db.pool, 'mine', hide('secret'));
  await unpublish(old.db.pool, 'mine.private');
  const backup = await backUpFrom(old.db.url);
  expect(backup.tables).toBe(0);
  expect(backup.warnings).toEqual([
    expect.stringMatching(/3 tables published in place: mine.here/),
  ]);

  const copy = await restored(backup.path, { prepare: create('here') });
  expect(copy.warnings).toEqual([
    expect.stringMatching(/^mine.later.*`tapwell publish mine.later`/),
  ]);
  expect(await tablesOf(copy)).toEqual(['mine.here']);
  expect(await copy.rows('SELECT * FROM mine.here')).toEqual([[1]]);

  await copy.db.query(create('later') + create('private'));
  await publish(copy.pool, 'mine');
  await reload(copy);
  expect(await tablesOf(copy)).toEqual(['mine.here', 'mine.later']);
  expect(await copy.rows('SELECT * FROM mine.later')).toEqual([[1]]);
});

describe('a mirror', () => {
  const world = useMirror();

  test('goes on where it was interrupted, in its first run or in an update', async () => {
    const [fresh, updated] = [await world.stars(100), await world.stars(100)];
    await world.mirror(updated, { pageSize: 20 });
    await world.mock.query(`UPDATE ${updated} SET size = 0`);
    for (const table of [fresh, updated]) {
      let pages = 0;
      world.mock.fault = (request, response) =>
        isPage(request) && ++pages > 3 && response.writeHead(503).end();
      await expect(world.mirror(table, { pageSize: 20, retries: 0 })).rejects.toThrow(/503/);
    }
    world.mock.reset();

    const copy = await restored((await backUpFrom(world.db.url)).path);
    for (const table of [fresh, updated]) {
      const profile = { tables: { [table]: { timestamps: ['seen'] } } };
      const options = { url: world.mock.url, table, profile, pageSize: 20 };
      expect((await mirrorTable(copy.pool, options)).fetched).toBe(40);
      const sums = `SELECT count(*), sum(id) AS ids, sum(size) AS sizes FROM ${table}`;
      expect((await copy.db.query(sums)).rows).toEqual((await world.mock.query(sums)).rows);
    }
  });
});

test('the released schema is backed up without being migrated, and upgraded by a restore', async () => {
  const old = await createReleasedDatabase();
  onTestFinished(old.drop);
  const backup = await backUpFrom(old.url);
  expect((await old.query('SELECT max(version) FROM tapwell.migrations')).rows).toEqual([
    { max: '6' },
  ]);

  const copy = await restored(backup.path);
  expect(await contentsOf(copy.db.url, ['old'])).toEqual(await contentsOf(old.url, ['old']));
  const job = `${copy.url}/tap/async/${RELEASED_JOB}`;
  await copy.post(`${job}/phase`, { PHASE: 'RUN' });
  expect(await finalPhase(job)).toBe('COMPLETED');
  await copy.import('old.stars', 'id,name,ra,dec,mag\n9,new,1,2,3\n', { mode: 'append' });
  expect(await copy.rows('SELECT COUNT(*) FROM old.stars')).toEqual([[4]]);
});

// Never write this file again: it stands for the backups that users have stored.
test('a stored backup of format 1 restores', async () => {
  const copy = await restored('test/backup/fixtures/format-1.tar');
  expect(copy.warnings).toEqual([]);
  expect(await tablesOf(copy)).toEqual(['cat.stars']);
  expect(await copy.rows('SELECT * FROM cat.stars WHERE DISTANCE(ra, dec, 10, 20) < 0.5')).toEqual([
    [1, 10, 20],
  ]);
  expect((await copy.db.query('SELECT mag FROM cat.draft')).rows).toEqual([{ mag: 3 }, { mag: 4 }]);
});

/** Creates the role of docs/how-to/use-your-own-database.md, and returns its URL. */
async function asDocumentedRole(options) {
  const server = inject(options?.pgsphere ? 'pgsphereUrl' : 'databaseUrl');
  const role = `owner_${randomBytes(4).toString('hex')}`;
  onTestFinished(() => administer(server, `DROP ROLE ${role}`));
  const db = await emptyDatabase(options);
  await db.query(`CREATE ROLE ${role} LOGIN CREATEROLE PASSWORD 'x';
    GRANT CREATE ON DATABASE ${new URL(db.url).pathname.slice(1)} TO ${role};
    CREATE SCHEMA mine; CREATE TABLE mine.t AS SELECT 1 AS id; CREATE TABLE mine.unreadable ()`);
  const url = Object.assign(new URL(db.url), { username: role, password: 'x' }).href;
  return { ...db, url, role };
}

test.runIf(inject('pgsphereUrl'))(
  'a user who is no superuser moves from PostgreSQL 15 with pgSphere to 17 without',
  async () => {
    const [from, to] = [await asDocumentedRole({ pgsphere: true }), await asDocumentedRole()];
    const old = await serverOn({ db: from });
    const { pool } = old.context.database;
    from.pool = pool;
    await old.import('cat.stars', STARS);
    await from.query(`CREATE INDEX ON cat.stars USING gist (spoint(radians(ra), radians(dec)));
      GRANT USAGE ON SCHEMA mine TO ${from.role} WITH GRANT OPTION;
      GRANT SELECT ON mine.t TO ${from.role} WITH GRANT OPTION`);
    await publish(pool, 'cat.stars');
    await publish(pool, 'mine.t');

    const { warnings } = await restoreInto(to.url, (await backUpFrom(from.url)).path);
    expect(warnings).toEqual([
      expect.stringMatching(/^Skipped .*spoint/),
      expect.stringMatching(/^mine.t.*WITH GRANT OPTION/),
    ]);
    const copy = await serverOn({ db: to });
    expect(await copy.rows(CONE('cat.stars'))).toEqual([[1], [2]]);
    const { rows } = await to.query(`SELECT jsonb_path_query_array(definition, '$.skyIndexes.kind')
      AS kinds FROM tapwell.published WHERE table_name = 'stars'`);
    expect(rows).toEqual([{ kinds: ['zones'] }]);
  },
);
