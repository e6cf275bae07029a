// Tests that hidden columns, unpublished tables and edited metadata last until the operator undoes them.
import { describe, expect, onTestFinished, test } from 'vitest';
import { findPublished } from '../../src/db/catalog/store.js';
import { openDatabase } from '../../src/db/open-database.js';
import { parseTableName } from '../../src/model/table-names.js';
import { importTable } from '../../src/publish/import/import.js';
import { publish, unpublish } from '../../src/publish/in-place/publish.js';
import { applyFile } from '../../src/publish/metadata/commands.js';
import { parseMetadata } from '../../src/publish/metadata/file.js';
import { save } from '../formats/read/text/support.js';
import { createReleasedDatabase } from '../support/released-database.js';
import { db, load, select, useImports } from './import/support.js';

useImports();

const entry = (name, pool = db.pool) => findPublished(pool, parseTableName(name));
const shown = async (name, pool) => (await entry(name, pool))?.columns.map(({ name }) => name);
const apply = (name, yaml) => applyFile(db.pool, parseMetadata(yaml, 'm.yaml'), name);
const hide = (name, column = 'secret', hidden = true) =>
  publish(db.pool, name, { columns: [[column, { hidden }]] });
const replace = (name, csv, options) => load(name, csv, { mode: 'replace', ...options });
const json = (metadata, ...data) => JSON.stringify({ metadata, data });

let schemas = 0;
/** Publishes a new schema with the tables `t` (id, secret, note) and `other`, and hides `secret`. */
async function inPlace() {
  const s = `s${++schemas}`;
  await db.query(`CREATE SCHEMA ${s}; CREATE TABLE ${s}.other (x int);
    CREATE TABLE ${s}.t AS SELECT 1 AS id, 'password' AS secret, 'fine' AS note`);
  await hide(s);
  return s;
}

describe('a table that was unpublished by name', () => {
  test('is left out when its schema is published, until it is named', async () => {
    const s = await inPlace();
    await unpublish(db.pool, `${s}.t`);
    expect((await publish(db.pool, s)).warnings.join()).toContain(`\`tapwell publish ${s}.t\``);
    await unpublish(db.pool, s);
    await publish(db.pool, s);
    expect([await shown(`${s}.t`), await shown(`${s}.other`)]).toEqual([undefined, ['x']]);
    await publish(db.pool, `${s}.t`);
    await publish(db.pool, s);
    expect(await shown(`${s}.t`)).toEqual(['id', 'note']);
  });

  test.each([
    ['renamed', 'ALTER TABLE $.t RENAME TO u', '$.u'],
    ['moved', 'CREATE SCHEMA $_b; ALTER TABLE $.t SET SCHEMA $_b', '$_b.t'],
    ['created anew', 'DROP TABLE $.t; CREATE TABLE $.t (id int, secret text, note text)', '$.t'],
  ])('is still left out after it has been %s', async (_, statement, pattern) => {
    const s = await inPlace();
    const name = pattern.replace('$', s);
    await unpublish(db.pool, `${s}.t`);
    await db.query(statement.replaceAll('$', s));
    await publish(db.pool, name.split('.')[0]);
    expect(await entry(name)).toBeUndefined();
    await publish(db.pool, name);
    expect(await shown(name)).toEqual(['id', 'note']);
  });

  test.each(['replace', 'append'])('takes rows by %s, however it is spelt', async (mode) => {
    await load(`out_${mode}`, 'n\n1\n');
    await unpublish(db.pool, `cat.out_${mode}`);
    const { warnings } = await load(`OUT_${mode}`, 'n\n2\n', { mode });
    expect(warnings.join()).toContain(`\`tapwell publish cat.out_${mode}\``);
    expect(await entry(`cat.out_${mode}`)).toBeUndefined();
    expect(await select(`SELECT max(n) FROM cat.out_${mode}`)).toEqual([[2]]);
  });
});

describe('a hidden column of a table that is published in place', () => {
  test.each([
    ['is renamed', 'ALTER TABLE $.t RENAME secret TO s2', ['id', 'note']],
    [
      'is renamed, and another takes its name',
      'ALTER TABLE $.t RENAME secret TO s2; ALTER TABLE $.t ADD secret text, ADD extra text',
      ['id', 'note', 'extra'],
    ],
    [
      'swaps names with another',
      'ALTER TABLE $.t RENAME secret TO x; ALTER TABLE $.t RENAME note TO secret; ALTER TABLE $.t RENAME x TO note',
      ['id'],
    ],
    [
      'comes back under another name in a new table',
      'DROP TABLE $.t; CREATE TABLE $.t (id int, s2 text, note text, flux real)',
      ['id', 'note', 'flux'],
    ],
    [
      'is dropped for another',
      'ALTER TABLE $.t DROP secret, ADD more text',
      ['id', 'note', 'more'],
    ],
  ])('is not served when it %s', async (_, statement, expected) => {
    const s = await inPlace();
    await db.query(statement.replaceAll('$', s));
    for (let times = 0; times < 2; times++) {
      await publish(db.pool, s);
      expect(await shown(`${s}.t`)).toEqual(expected);
    }
  });

  test('is still hidden when it comes back later, and can then be shown', async () => {
    const s = await inPlace();
    for (const change of ['DROP secret', 'ADD secret text']) {
      await db.query(`ALTER TABLE ${s}.t ${change}`);
      await publish(db.pool, s);
    }
    expect(await shown(`${s}.t`)).toEqual(['id', 'note']);
    await hide(s, 'secret', false);
    await publish(db.pool, s);
    expect(await shown(`${s}.t`)).toEqual(['id', 'note', 'secret']);
  });

  test.each([
    ['renamed', 'ALTER TABLE $.t RENAME TO u; ALTER TABLE $.u RENAME secret TO s2'],
    ['rotated', 'ALTER TABLE $.t RENAME TO u; CREATE TABLE $.t (LIKE $.u)'],
    ['copied and dropped', 'CREATE TABLE $.u AS TABLE $.t; DROP TABLE $.t'],
  ])('stays hidden when its table is %s', async (_, statement) => {
    const s = await inPlace();
    await db.query(statement.replaceAll('$', s));
    const { tables } = await publish(db.pool, s);
    expect(await shown(`${s}.u`)).toEqual(['id', 'note']);
    expect(JSON.stringify(tables.map(({ table }) => table.columns))).not.toMatch(/secret|s2/);
  });

  test('stays hidden when its table swaps names with another', async () => {
    const s = await inPlace();
    await db.query(`CREATE TABLE ${s}.u (LIKE ${s}.t)`);
    await publish(db.pool, s);
    await db.query(`ALTER TABLE ${s}.t RENAME TO x; ALTER TABLE ${s}.u RENAME TO t;
      ALTER TABLE ${s}.x RENAME TO u`);
    await publish(db.pool, s);
    expect(await shown(`${s}.u`)).toEqual(['id', 'note']);
  });

  test('is not granted by an edit that is made before a rename is published', async () => {
    const s = await inPlace();
    await db.query(`ALTER TABLE ${s}.t RENAME note TO x; ALTER TABLE ${s}.t RENAME secret TO note`);
    await expect(apply(`${s}.t`, 'columns: { id: { hidden: true } }')).rejects.toThrow(
      /`note` has been renamed to `x`.*Run `tapwell publish/,
    );
  });

  test("is not granted to a new query role when it has taken a published column's name", async () => {
    const s = await inPlace();
    await db.query(`ALTER TABLE ${s}.t DROP note; ALTER TABLE ${s}.t RENAME secret TO note`);
    const [[oldRole]] = await select('SELECT query_role FROM tapwell.installation');
    await db.query(`DROP OWNED BY ${oldRole}; DROP ROLE ${oldRole}`);
    await (await openDatabase({ databaseUrl: db.url })).close();
    expect(
      await select(`SELECT has_column_privilege(query_role, '${s}.t', name, 'SELECT')
        FROM tapwell.installation, unnest(ARRAY['id', 'note']) AS name`),
    ).toEqual([[true], [false]]);
  });

  test('draws a warning for each published view that serves it', async () => {
    const s = await inPlace();
    await db.query(`
      CREATE VIEW ${s}.direct AS SELECT id, secret AS alias FROM ${s}.t;
      CREATE VIEW ${s}.nested AS SELECT upper(alias) FROM ${s}.direct;
      CREATE MATERIALIZED VIEW ${s}.stored AS SELECT secret FROM ${s}.t UNION ALL SELECT 'x';
      CREATE VIEW ${s}.whole AS SELECT to_json(t) FROM ${s}.t;
      CREATE VIEW ${s}.filtered AS SELECT id FROM ${s}.t WHERE secret <> '';
      CREATE VIEW ${s}.harmless AS SELECT note FROM ${s}.t`);
    await publish(db.pool, s);
    const views = async () =>
      (await hide(`${s}.t`)).warnings.map((text) => /view \w+\.(\w+) still serves/.exec(text)[1]);
    expect(await views()).toEqual(['direct', 'nested', 'stored', 'whole']);
    await hide(`${s}.direct`, 'alias');
    await unpublish(db.pool, `${s}.stored`);
    expect(await views()).toEqual(['nested', 'whole']);
  });
});

describe('a replacement', () => {
  const flux = (description, unit) => ({ name: 'flux', datatype: 'double', description, unit });
  const id = (description) => ({ name: 'id', datatype: 'int', description });

  test('keeps edits, and takes from the new file what was not edited', async () => {
    await load('edited', json([id('old'), flux('old', 'Jy')], [1, 2]));
    await apply('cat.edited', 'description: Mine\ncolumns: { flux: { name: f, unit: mJy } }');
    const { table, warnings } = await replace(
      'edited',
      json([flux('new', 'Jy'), id('new')], [1, 2]),
    );
    expect(warnings).toEqual([]);
    expect(table).toMatchObject({
      description: 'Mine',
      columns: [{ name: 'f', unit: 'mJy', description: 'new' }, id('new')],
    });
    const changed = await replace('edited', json([flux('new', 'W')], [1]));
    expect(changed.warnings.join()).toMatch(
      /`f` keeps its unit, mJy, although its source now says W/,
    );
  });

  test("keeps the first import's flags, and lets its own override them", async () => {
    const yaml = `position: { ra: a, dec: b }
columns: { a: { unit: h }, n: { name: count, unit: m, index: true }, secret: { hidden: true } }`;
    const csv = 'a,b,n,secret\n2,10,1,x\n';
    const first = await load('flagged', csv, { yaml });
    for (let times = 0; times < 2; times++) {
      expect((await replace('flagged', csv)).table).toEqual(first.table);
    }
    expect(await select('SELECT a_deg FROM cat.flagged')).toEqual([[30]]);
    await replace('flagged', csv, {
      yaml: 'position: none\ncolumns: { count: { unit: s }, secret: { hidden: false } }',
    });
    const { table } = await replace('flagged', csv);
    expect(table.position).toBeUndefined();
    expect(table.columns.slice(2)).toMatchObject([
      { name: 'count', unit: 's' },
      { name: 'secret' },
    ]);
  });

  test.each([
    ['in another case and place', ['SECRET,n\nx,1\n'], ['n']],
    ['after a file without it', ['n\n1\n', 'n,secret\n1,x\n'], ['n']],
    ['under another name', ['n,owner,mag\n1,x,2\n'], ['n', 'mag']],
  ])('keeps a column hidden that comes %s', async (_, files, expected) => {
    const name = `back${++schemas}`;
    await load(name, 'n,secret\n1,x\n');
    await hide(`cat.${name}`);
    for (const csv of files) await replace(name, csv);
    expect(await shown(`cat.${name}`)).toEqual(expected);
  });

  test('follows a column whose name is too long for PostgreSQL to another place', async () => {
    const long = 's'.repeat(70);
    await load('long', `n,${long}\n1,x\n`);
    await hide('cat.long', long);
    await replace('long', `${long},${'t'.repeat(70)},n\nx,y,1\n`);
    expect(await shown('cat.long')).toEqual(['t'.repeat(70), 'n']);
  });

  test('does not derive a public position from hidden columns', async () => {
    await load('where', 'n,ra,dec\n1,10,10\n');
    await hide('cat.where', 'ra');
    await replace('where', 'n,ra,dec\n1,01:00:00,10\n');
    expect(await shown('cat.where')).toEqual(['n', 'dec']);
  });

  test('keeps a column hidden that was renamed in the database', async () => {
    await load('altered', 'n,secret\n1,x\n');
    await hide('cat.altered');
    await db.query('ALTER TABLE cat.altered RENAME secret TO s2');
    await publish(db.pool, 'cat.altered');
    for (const name of ['secret', 's2']) {
      await replace('altered', `n,${name}\n1,x\n`);
      expect(await shown('cat.altered')).toEqual(['n']);
    }
  });
});

test('an append hides a new column that stands in for a hidden one', async () => {
  await load('grown', 'n,secret\n1,x\n');
  await hide('cat.grown');
  const { warnings } = await load('grown', 'n,owner\n2,y\n', { mode: 'append' });
  expect(warnings.join()).toContain('`tapwell publish cat.grown --show owner`');
  await replace('grown', 'n,owner,secret\n2,y,x\n');
  expect(await shown('cat.grown')).toEqual(['n']);
});

test('choices that were made with release 0.1.0 last too', async () => {
  const old = await createReleasedDatabase();
  onTestFinished(() => old.drop());
  // These statements write what that release's `metadata apply` and `unpublish` wrote.
  await old.query(`UPDATE tapwell.published SET definition = jsonb_set(
      jsonb_set(definition, '{columns,4,unit}', '"mag"') #- '{columns,1}', '{hiddenColumns}',
      jsonb_build_array(jsonb_build_object('place', 1, 'column', definition #> '{columns,1}')))
    WHERE table_name = 'stars'`);
  const withdraw = (schema, ...names) => {
    const statements = names.map((name) => {
      const table = { schema, name, origin: 'publish', columns: [{ name: 'x', datatype: 'int' }] };
      return `CREATE TABLE ${schema}.${name} (x int); INSERT INTO tapwell.table_history
        VALUES ('${schema}', '${name}', '${JSON.stringify(table)}', '${JSON.stringify(table)}', '${schema}.${name}');`;
    });
    return old.query(`CREATE SCHEMA IF NOT EXISTS ${schema}; ${statements.join('')}`);
  };
  await withdraw('single', 'a');
  await withdraw('single', 'b');
  await withdraw('whole', 'a', 'b');
  await old.query('ALTER TABLE single.b RENAME TO c');

  const { pool, close } = await openDatabase({ databaseUrl: old.url });
  try {
    expect((await publish(pool, 'single')).tables).toEqual([]);
    expect((await publish(pool, 'whole')).tables).toHaveLength(2);
    await pool.query('ALTER TABLE old.stars RENAME name TO label');
    await publish(pool, 'old');
    const files = [save('id,label,ra,dec,mag\n1,x,200,3,4\n', 'released.csv')];
    const { table, warnings } = await importTable(pool, {
      files,
      table: parseTableName('old.stars'),
      mode: 'replace',
    });
    expect([await shown('old.stars', pool), warnings]).toEqual([['id', 'ra', 'dec', 'mag'], []]);
    expect(table).toMatchObject({ position: { ra: 'ra' }, columns: [{}, {}, {}, { unit: 'mag' }] });
  } finally {
    await close();
  }
});
