// Tests that restrictions are set by commands and files, and outlast what happens to their tables.
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { addUser } from '../../../src/auth/users.js';
import { loadCatalog } from '../../../src/db/catalog/store.js';
import { openDatabase } from '../../../src/db/open-database.js';
import { labelOf, parseTableName } from '../../../src/model/table-names.js';
import { importTable } from '../../../src/publish/import/import.js';
import { publish, unpublish } from '../../../src/publish/in-place/publish.js';
import { applyFile, exportPublished } from '../../../src/publish/metadata/commands.js';
import { parseMetadata } from '../../../src/publish/metadata/file.js';
import { Batch } from '../../../src/publish/mirror/batch.js';
import { refreshMirrors } from '../../../src/publish/mirror/refresh.js';
import { checkTables } from '../../../src/publish/tables/check.js';
import { restrictTables } from '../../../src/publish/tables/restrict.js';
import {
  backUpFrom,
  emptyDatabase,
  restoreInto,
  serverOn,
  useBackups,
} from '../../backup/support.js';
import { administer } from '../../support/database.js';
import { createReleasedDatabase } from '../../support/released-database.js';
import { Site } from '../../support/site.js';

useBackups();

let site, pool, file;

beforeAll(async () => {
  site = await Site.onDatabase();
  ({ pool } = site.db);
  file = await site.file('rows.csv', 'id,mag\n1,2.5\n');
});

afterAll(() => site.remove());

const load = (table, options) =>
  importTable(pool, { files: [file], table: parseTableName(table), ...options });
const restrict = (name, groups) => restrictTables(pool, name, groups);
const apply = (yaml) => applyFile(pool, parseMetadata(yaml, 'm.yaml'));

/**
 * Returns who may read a table, after checking that the database's privileges say the same, and
 * that the released server's query of the catalogue finds only a public table.
 */
async function readers(label, database = pool) {
  const { access } = (await loadCatalog(database)).tables.find((it) => labelOf(it) === label);
  const { rows } = await database.query(
    `SELECT has_any_column_privilege(query_role, $1, 'SELECT') AS open,
       EXISTS (SELECT FROM tapwell.published WHERE schema_name || '.' || table_name = $1) AS listed,
       ARRAY(SELECT name FROM unnest('{a,b,c}'::text[]) AS name
             JOIN pg_roles r ON rolname = tapwell.role_of('group', name)
             WHERE has_any_column_privilege(r.oid, $1, 'SELECT') ORDER BY 1) AS groups
     FROM tapwell.installation`,
    [label],
  );
  expect(rows[0]).toEqual({ open: !access, listed: !access, groups: access?.groups ?? [] });
  return access?.groups.join() ?? 'public';
}

test('a restriction outlasts whatever loads, edits or republishes the table', async () => {
  await load('kept.t', { overrides: { restrict: ['b', 'a'] } });
  const wider = await site.file('wider.csv', 'id,mag\n2,faint\n');
  for (const change of [
    () => load('kept.t', { mode: 'append' }),
    () => load('kept.t', { mode: 'replace', files: [wider] }),
    () => apply('tables: { kept.t: { columns: { mag: { hidden: true } } } }'),
    () => unpublish(pool, 'kept.t').then(() => publish(pool, 'kept.t')),
    () => pool.query('DROP TABLE kept.t').then(() => load('kept.t')),
  ]) {
    await change();
    expect(await readers('kept.t')).toBe('a,b');
  }
  await restrict('kept.t', ['c']);
  expect(await readers('kept.t')).toBe('c');
  await restrict('KEPT.T', null);
  expect(await readers('kept.t')).toBe('public');
});

test("a schema's restriction covers later tables, and leaves a table its own groups", async () => {
  await load('whole.plain');
  await load('whole.own', { overrides: { restrict: ['b'] } });
  await restrict('whole', ['a']);
  await load('Whole.later');
  const all = async () => [
    await readers('whole.plain'),
    await readers('whole.own'),
    await readers('whole.later'),
  ];
  expect(await all()).toEqual(['a', 'b', 'a']);
  await restrict('whole.later', null);
  await load('whole.later', { mode: 'replace' });
  expect(await all()).toEqual(['a', 'b', 'public']);
  await restrict('whole', ['c']);
  expect(await all()).toEqual(['c', 'b', 'c']);
  await restrict('whole', null);
  expect(await all()).toEqual(['public', 'b', 'public']);
});

test('a table stays restricted when it is renamed, moved or copied in the database', async () => {
  await pool.query(`CREATE SCHEMA here; CREATE SCHEMA there; CREATE TABLE there.other (z int);
    CREATE TABLE here.moved (m int); CREATE TABLE there.renamed (r int); CREATE TABLE there.copied (c int)`);
  await publish(pool, 'here', { restrict: ['a'] });
  await restrict('there.renamed', ['b']);
  await publish(pool, 'there.copied', { restrict: ['c'] });
  await publish(pool, 'there');
  await pool.query(`ALTER TABLE here.moved SET SCHEMA there; ALTER TABLE there.renamed RENAME TO anew;
    CREATE TABLE there.twin AS TABLE there.copied; DROP TABLE there.copied`);
  await publish(pool, 'there');
  expect(await readers('there.moved')).toBe('a');
  expect(await readers('there.anew')).toBe('b');
  expect(await readers('there.twin')).toBe('c');
  expect(await readers('there.other')).toBe('public');
  await unpublish(pool, 'here');
});

test('a table can be restricted while it differs from its entry', async () => {
  await load('altered.t');
  await pool.query('ALTER TABLE altered.t DROP mag; ALTER TABLE altered.t RENAME TO u');
  await restrict('altered.t', ['a']);
  await publish(pool, 'altered');
  expect(await readers('altered.u')).toBe('a');
});

test('a metadata file restricts, and only `none` makes public', async () => {
  await load('filed.t');
  await load('filed.u');
  await apply('schemas: { filed: { restrict: a } }\ntables: { filed.u: { restrict: [b, c] } }');
  const exported = await exportPublished(pool, 'filed');
  await apply('schemas: { filed: { restrict: none } }\ntables: { filed.u: { restrict: none } }');
  expect([await readers('filed.t'), await readers('filed.u')]).toEqual(['public', 'public']);
  await apply(exported);
  expect([await readers('filed.t'), await readers('filed.u')]).toEqual(['a', 'b,c']);
  for (const value of ['', '[]', '""']) {
    expect(() => parseMetadata(`restrict: ${value}`, 'm.yaml')).toThrow(/line 1: `restrict.*needs/);
  }
});

test('views, parents and partitions that still serve the rows are named', async () => {
  await pool.query(`CREATE SCHEMA via; CREATE TABLE via.parent (n int) PARTITION BY LIST (n);
    CREATE TABLE via.part PARTITION OF via.parent DEFAULT;
    CREATE VIEW via.total AS SELECT count(*) FROM via.parent; CREATE VIEW via.again AS TABLE via.total`);
  await publish(pool, 'via');
  await publish(pool, 'via.part');
  const named = ({ warnings }) =>
    warnings.flatMap((text) => /published (\w+ \S+)/.exec(text)?.[1] ?? []);
  expect(named(await restrict('via.part', ['a']))).toEqual([
    'view via.again',
    'table via.parent',
    'view via.total',
  ]);
  expect(named(await publish(pool, 'via.total'))).toEqual(['view via.total']);
  expect(named(await restrict('via', ['a']))).toEqual([]);
});

test('check reports grants that disagree, and its repairs work', async () => {
  await load('checked.t', { overrides: { restrict: ['a'] } });
  const { rows } = await pool.query(
    `SELECT query_role, tapwell.role_of('group', 'a') AS a, tapwell.role_of('group', 'b') AS b FROM tapwell.installation`,
  );
  const { query_role, a, b } = rows[0];
  await pool.query(
    `GRANT SELECT (id) ON checked.t TO PUBLIC, ${query_role}, ${b}; REVOKE SELECT ON checked.t FROM ${a}`,
  );
  const problems = async () =>
    (await checkTables(pool)).problems.filter(({ table }) => table.schema === 'checked');
  const repairs = (await problems()).map(({ repair }) => repair);
  const revokes = ['PUBLIC', query_role, b].map(
    (role) => `REVOKE SELECT ON "checked"."t" FROM ${role};`,
  );
  expect(repairs.toSorted()).toEqual([...revokes, 'tapwell publish checked.t'].toSorted());
  await publish(pool, 'checked.t');
  expect(await problems()).toEqual([]);
  expect(await readers('checked.t')).toBe('a');
});

test('mirrors stay restricted when they are refreshed, and new tables of the schema are too', async () => {
  const remote = await serverOn();
  await remote.import('far.one', 'id\n1\n');
  const fail = (_, error) => expect.fail(error.message);
  const batch = new Batch(pool, { note() {}, finished() {}, failed: fail });
  const url = `${remote.url}/tap`;
  await batch.mirrorNamed({ url, table: 'far', restrict: ['a'] });
  await batch.mirrorNamed({ url, table: 'far.one', as: { schema: 'single' }, restrict: ['b'] });
  await remote.import('far.two', 'id\n1\n');
  await refreshMirrors(batch, { profiles: [], overrides: { full: true } });
  expect(await readers('far.one')).toBe('a');
  expect(await readers('far.two')).toBe('a');
  expect(await readers('single.one')).toBe('b');
});

describe('in another database', () => {
  async function open(databaseUrl) {
    const database = await openDatabase({ databaseUrl });
    onTestFinished(() => database.close());
    return database.pool;
  }

  test('a restore makes roles of its own, and keeps the rules', async () => {
    await load('saved.t', { overrides: { restrict: ['b'] }, schema: { restrict: ['a'] } });
    const target = await emptyDatabase();
    await restoreInto(target.url, (await backUpFrom(site.db.url)).path);
    const restored = await open(target.url);
    await importTable(restored, { files: [file], table: { schema: 'saved', name: 'later' } });
    expect(await readers('saved.t', restored)).toBe('b');
    expect(await readers('saved.later', restored)).toBe('a');
    const identity =
      'SELECT tapwell.role_prefix() AS prefix, role_secret FROM tapwell.installation';
    const [before, after] = [
      (await pool.query(identity)).rows[0],
      (await restored.query(identity)).rows[0],
    ];
    expect(after.prefix).not.toBe(before.prefix);
    expect(after.role_secret).not.toBe(before.role_secret);
  });

  test('a table that the release published can be restricted, and roles that are lost come back', async () => {
    const released = await createReleasedDatabase();
    onTestFinished(() => released.drop());
    const upgraded = await open(released.url);
    const label = labelOf((await loadCatalog(upgraded)).tables[0]);
    await restrictTables(upgraded, label, ['a']);
    const { rows } = await upgraded.query(`SELECT tapwell.role_of('group', 'a') AS name`);
    await administer(released.url, `DROP OWNED BY ${rows[0].name}`, `DROP ROLE ${rows[0].name}`);
    expect(await readers(label, await open(released.url))).toBe('a');
  });

  test("tables that CADC's TAP_SCHEMA restricts are adopted as restricted", async () => {
    const cadc = await open((await emptyDatabase()).url);
    const rights = 'owner_id text, read_anon int, read_only_group text, read_write_group text';
    await cadc.query(`CREATE SCHEMA tap_schema; CREATE SCHEMA cat; CREATE SCHEMA own;
      CREATE TABLE tap_schema.schemas11 (schema_name text, ${rights});
      CREATE TABLE tap_schema.tables11 (schema_name text, table_name text, ${rights});
      INSERT INTO tap_schema.schemas11 VALUES ('cat', '7', 1, NULL, NULL), ('own', '7', 0, 'ivo://x.org/gms?c', NULL);
      INSERT INTO tap_schema.tables11 VALUES ('cat', 'cat.anon', '7', 1, NULL, NULL),
        ('cat', 'cat.shared', '7', 0, 'ivo://x.org/gms?b', 'ivo://x.org/gms?a'),
        ('cat', 'cat.alone', '7', NULL, NULL, NULL), ('cat', 'cat.leaky', '7', 0, NULL, NULL),
        ('own', 'own.t', NULL, NULL, NULL, NULL);
      CREATE TABLE cat.anon (n int); CREATE TABLE cat.shared (n int); CREATE TABLE cat.alone (n int);
      CREATE TABLE cat.leaky (n int); CREATE TABLE own.t (n int); GRANT SELECT ON cat.leaky TO PUBLIC`);
    const { tables, warnings } = await publish(cadc, 'tap_schema');
    const all = async () => {
      const found = [];
      for (const { table } of tables) found.push(await readers(labelOf(table), cadc));
      return found;
    };
    expect(await all()).toEqual(['public', 'a,b', '', 'c']);
    expect(warnings).toEqual([expect.stringMatching(/^cat.leaky is left out.*FROM PUBLIC;$/)]);

    await restrictTables(cadc, 'cat.alone', null);
    await cadc.query(`UPDATE tap_schema.tables11 SET read_anon = 0, read_write_group = NULL`);
    await publish(cadc, 'tap_schema');
    expect(await all()).toEqual(['', 'b', 'public', 'c']);
  });
});

test('the commands say what they did, and refuse what is unclear', async () => {
  const run = (...args) => site.run(args);
  const imported = await run('import', file, '--table', 'said.t', '--restrict', 'a', 'b');
  expect(imported.stdout).toContain('The table is restricted to a, b.');
  expect(await run('restrict', 'said', '--to', 'c')).toMatchObject({
    code: 0,
    stdout: 'said.t is restricted to a, b.\nNew tables in said will be restricted to c.\n',
    stderr: 'Warning: No user is in the group `c` yet.\n',
  });
  expect((await run('tables')).stdout).toMatch(/said\.t .*restricted to a, b\n/);
  expect((await run('restrict', 'said.t')).stderr).toContain('--to, or pass --public');
  await expect(restrict('saidd', ['a'])).rejects.toThrow('Did you mean `said`?');
  await expect(restrict('said.missing', ['a'])).rejects.toThrow('There is no table');
  await addUser(pool, { name: 'ann' });
  await expect(restrict('user_ann', ['a'])).rejects.toThrow('belong to ann');
  expect(() => restrict('TAP_SCHEMA.tables', ['a'])).toThrow('cannot be restricted');
});
