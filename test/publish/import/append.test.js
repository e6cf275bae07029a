// Tests imports that append rows to an existing table.
import { expect, test } from 'vitest';
import { fixture } from '../../formats/read/support.js';
import { failure } from '../../formats/read/text/support.js';
import { db, load, select, useImports } from './support.js';

useImports();

const append = (name, content, options) => load(name, content, { mode: 'append', ...options });

test.each(['mirror', 'demo'])(
  'a table of the %s takes no rows, but can be replaced',
  async (origin) => {
    await load(origin, 'n\n1\n', { origin });
    expect(await failure(append(origin, 'n\n2\n'))).toMatch(
      RegExp(`^conflict: .*${origin}.*--replace`),
    );
    await load(origin, 'n\n3\n', { mode: 'replace' });
    await append(origin, 'n\n4\n');
    expect(await select(`SELECT n FROM cat.${origin} ORDER BY n`)).toEqual([[3], [4]]);
  },
);

test('a rebuild keeps the indexes that were made by hand, and doubles none', async () => {
  await load('own', 'id,ra,dec,mag,name\n1,2,3,4,a\n', {
    primaryKey: ['id'],
    yaml: 'columns: {mag: {index: true}}',
  });
  await db.query(`
    CREATE UNIQUE INDEX by_name ON cat.own (lower(name)) WHERE id > 0;
    CREATE INDEX by_dec ON cat.own ("dec"); CREATE INDEX faintest ON cat.own (mag DESC)`);
  const indexes = () =>
    select(`SELECT regexp_replace(indexdef, 'own_[0-9a-f]{8}', 'own') FROM pg_indexes
            WHERE tablename = 'own' ORDER BY 1`);
  const before = await indexes();
  expect(before).toHaveLength(6);
  const { notes } = await append('own', 'id,ra,dec,mag,extra\n2,3,4,4.5,x\n');
  expect(await indexes()).toEqual(before);
  expect(notes).toContainEqual(expect.stringMatching(/lacks `name`; its rows have NULL/));
});

test('a dry run finds a key that is taken', async () => {
  await load('keyed', 'id\n1\n', { primaryKey: ['id'] });
  expect(await failure(append('keyed', 'id\n1\n', { dryRun: true }))).toMatch(/primary key/);
  expect((await append('keyed', 'id\n2\n', { dryRun: true })).rows).toBe(1);
  expect(await select('SELECT id FROM cat.keyed')).toEqual([[1]]);
});

test('leading zeros that a column of numbers drops are reported', async () => {
  await load('codes', 'code\n12\n');
  expect((await append('codes', 'code\n007\n')).notes.join()).toMatch(/"007" on line 2 loses/);
});

test.each([
  ['double', 0.1],
  ['text', '0.1'],
])("a binary file's float is the same number as %s", async (type, value) => {
  await load(type, await fixture('types-stilts.fits'), {
    yaml: `columns: {float: {type: ${type}}}`,
  });
  expect((await select(`SELECT "float" FROM cat."${type}"`))[0]).toEqual([value]);
});

test('--null holds for a binary file too', async () => {
  await load('magic', await fixture('types-stilts.fits'), { nulls: ['0.1', '-1', 'abcd'] });
  expect(await select('SELECT "float", "int", code FROM cat.magic')).toEqual([
    [null, 2147483647, 'ab'],
    [-Infinity, null, null],
  ]);
});

test('a column that was added by hand is not lost in a rebuild', async () => {
  await load('annotated', 'n\n1\n');
  await db.query(`ALTER TABLE cat.annotated ADD remark text DEFAULT 'mine'`);
  await append('annotated', 'n\n2\n');
  expect(await failure(append('annotated', 'n\n2.5\n'))).toMatch(/^conflict: .*by hand: `remark`/);
  expect(await select('SELECT n, remark FROM cat.annotated ORDER BY n')).toEqual([
    [1, 'mine'],
    [2, 'mine'],
  ]);
});
