// Tests that a mirror finds remote changes, and downloads little more than the changed rows.
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { savePublished } from '../../../src/db/catalog/store.js';
import { publish, unpublish } from '../../../src/publish/in-place/publish.js';
import { applyFile } from '../../../src/publish/metadata/commands.js';
import { parseMetadata } from '../../../src/publish/metadata/file.js';
import { useMirror } from './support.js';

const world = useMirror();

/**
 * Mirrors a table, changes it and mirrors it again. Returns the number of rows sent the second
 * time.
 */
async function rowsSentAfter(change, options) {
  const table = await world.stars(400);
  await world.mirror(table, { pageSize: 200, ...options });
  await world.mock.query(change.replaceAll('$t', table));
  world.mock.reset();
  expect((await world.mirror(table, { pageSize: 200, ...options })).updated).toBe(true);
  await world.expectSame(table);
  expect(await world.leftovers()).toEqual([]);
  return world.mock.rowsSent();
}

describe('a later run fetches only what changed', () => {
  test.each([
    ['nothing', 'SELECT', 0],
    ['the order on disk', 'UPDATE $t SET id = id WHERE id % 3 = 0', 0],
    ['added rows', `INSERT INTO $t (id, name) VALUES (0, 'a'), (401, 'z'), (NULL, 'n')`, 3],
    ['removed rows', 'DELETE FROM $t WHERE id IN (1, 200, 333)', 0],
    ['all rows removed', 'DELETE FROM $t', 0],
    ['a superseded row', `UPDATE $t SET id = 500, version = 'V02' WHERE id = 300`, 1],
    ['an integer', 'UPDATE $t SET size = size + 1 WHERE id = 77', 1],
    ['the ninth digit of a float', 'UPDATE $t SET flux = flux + 1e-8 WHERE id = 77', 1],
    ['a value made NULL', 'UPDATE $t SET name = NULL WHERE id = 77', 1],
    ['two swapped values', 'UPDATE $t SET size = 7 * (21 - id) WHERE id IN (10, 11)', 2],
    ['a flag', 'UPDATE $t SET variable = NOT variable WHERE id = 77', 1],
    ['a label', `UPDATE $t SET version = 'V07' WHERE id = 77`, 1],
    ['a timestamp set to now', `UPDATE $t SET seen = '2025-01-01' WHERE id = 77`, 1],
  ])('%s', async (_, change, rows) => {
    expect(await rowsSentAfter(change)).toBe(rows);
  });

  test('an edit is not lost among added and removed rows', async () => {
    const change = `DELETE FROM $t WHERE id = 5; UPDATE $t SET mag = 99 WHERE id = 6;
      INSERT INTO $t (id) VALUES (-1), (-2)`;
    expect(await rowsSentAfter(change)).toBeLessThan(10);
  });

  test('a changed-since column reveals edits to free text', async () => {
    const change = `UPDATE $t SET name = 'Star 8', seen = '2025-01-01' WHERE id IN (7, 13, 250)`;
    expect(await rowsSentAfter(change, { changedSince: 'seen', key: ['size'] })).toBe(3);
  });

  test('a page that has grown is divided', async () => {
    const change = 'INSERT INTO $t (id) SELECT generate_series(401, 1000)';
    expect(await rowsSentAfter(change)).toBe(800);
  });

  test('any mixture of changes that leave a trace is followed', async () => {
    const table = await world.stars(120);
    const id = fc.integer({ min: -5, max: 130 });
    const change = fc.oneof(
      id.map((i) => `DELETE FROM ${table} WHERE id BETWEEN ${i} AND ${i + 2}`),
      id.map((i) => `INSERT INTO ${table} (id, flux, version) VALUES (${i}, ${i / 3}, 'V09')`),
      id.map((i) => `UPDATE ${table} SET size = size + 3, variable = true WHERE id = ${i}`),
      id.map((i) => `UPDATE ${table} SET flux = flux * 1.001 WHERE id % 40 = ${i % 40}`),
    );
    for (const changes of fc.sample(fc.array(change, { maxLength: 6 }), { seed: 5, numRuns: 12 })) {
      await world.mock.query(changes.join(';'));
      await world.mirror(table, { pageSize: 40 });
      await world.expectSame(table);
    }
  });
});

describe('a table is fetched anew', () => {
  test('on request, which brings an edit that leaves no trace', async () => {
    const table = await world.stars(400);
    await world.mirror(table);
    await world.mock.query(`UPDATE ${table} SET name = name || '!' WHERE id = 77`);
    expect((await world.mirror(table)).fetched).toBe(0);
    expect(world.notes.at(-1)).toMatch(/^An edit to name, seen alone can go unnoticed/);
    expect((await world.mirror(table, { full: true })).fetched).toBe(400);
    await world.expectSame(table);
  });

  test('when its columns or its condition change', async () => {
    const table = await world.stars(20);
    await world.mirror(table);
    await world.mock.query(`ALTER TABLE ${table} DROP mag, ALTER size TYPE bigint, ADD more int`);
    await world.mirror(table);
    await world.expectSame(table);
    await world.mirror(table, { where: 'id > 15' });
    await world.expectSame(table, 'id > 15');
    expect(world.notes.join()).toMatch(/columns have changed.*condition was none/);
  });

  test('when the local table was dropped', async () => {
    const table = await world.stars(20);
    await world.mirror(table);
    await world.db.query(`DROP TABLE ${table}`);
    expect((await world.mirror(table)).fetched).toBe(20);
  });
});

test("the operator's edits outlast updates, full runs and unpublishing", async () => {
  const table = await world.stars(20);
  await world.mirror(table);
  const file = parseMetadata(
    'columns: { flux: { name: f, unit: Jy }, size: { hidden: yes } }',
    'm',
  );
  await applyFile(world.db.pool, file, table);
  await unpublish(world.db.pool, table);
  await publish(world.db.pool, table);
  for (const full of [false, true]) {
    await world.mock.query(`UPDATE ${table} SET flux = flux + 1, size = 0 WHERE id = 3`);
    const { columns } = (await world.mirror(table, { full })).table;
    expect(columns[2]).toMatchObject({ name: 'f', dbName: 'flux', unit: 'Jy' });
    expect(columns.map(({ name }) => name)).not.toContain('size');
    await world.expectSame(table);
  }
});

test.each([
  ['demo', /holds generated demo rows/],
  ['import', /is not a mirror/],
  ['publish', /did not make/],
  [undefined, /did not make/],
])('a table of origin %s is never overwritten', async (origin, message) => {
  const table = await world.stars(3);
  await world.db.query(`CREATE SCHEMA IF NOT EXISTS far; CREATE TABLE ${table} AS SELECT 42 AS id`);
  const entry = { schema: 'far', name: table.slice(4), columns: [{ name: 'id', datatype: 'int' }] };
  if (origin) await savePublished(world.db.pool, { ...entry, origin });
  await expect(world.mirror(table)).rejects.toThrow(message);
  expect((await world.db.query(`TABLE ${table}`)).rows).toEqual([{ id: 42 }]);
});

test('a copy that has lost rows here is not called up to date', async () => {
  const table = await world.stars(10);
  await world.mirror(table);
  await world.db.query(`DELETE FROM ${table} WHERE id = 4`);
  await expect(world.mirror(table)).rejects.toThrow(
    /has 9 rows, but the service counts 10.*--full/,
  );
  await world.mirror(table, { full: true });
  await world.expectSame(table);
});
