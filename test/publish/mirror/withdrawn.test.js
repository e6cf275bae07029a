// Tests that a mirror run keeps what the operator withdraws before it or while it runs.
import { expect, test } from 'vitest';
import { findPublished } from '../../../src/db/catalog/store.js';
import { parseTableName } from '../../../src/model/table-names.js';
import { publish, unpublish } from '../../../src/publish/in-place/publish.js';
import { addIndexes } from '../../../src/publish/tables/add-indexes.js';
import { checkTables } from '../../../src/publish/tables/check.js';
import { dropTables, planDrop } from '../../../src/publish/tables/drop.js';
import { useMirror } from './support.js';

const world = useMirror();
const entry = (table) => findPublished(world.db.pool, parseTableName(table));
const hide = (table) => publish(world.db.pool, table, { columns: [['name', { hidden: true }]] });

/** Mirrors a changed table, and runs `meanwhile` just before the new rows are put in place. */
async function mirrorDuring(table, full, meanwhile) {
  await world.mock.query(`UPDATE ${table} SET flux = flux + 1 WHERE id = 3`);
  const aroundCommit = (client, target, commit) => meanwhile().then(commit);
  const tables = { [table]: { timestamps: ['seen'] } };
  await world.mirror(table, { full, profile: { tables, aroundCommit } });
  await world.expectSame(table);
}

test.each([false, true])(
  'a run with full = %s undoes neither hiding nor unpublishing',
  async (full) => {
    const table = await world.stars(5);
    await world.mirror(table);
    await mirrorDuring(table, full, () => hide(table));
    await mirrorDuring(table, full, () => unpublish(world.db.pool, table));
    expect(await entry(table)).toBeUndefined();
    expect(world.notes.join()).toMatch(/was unpublished, and stays so/);
    await publish(world.db.pool, table);
    expect(await entry(table)).toMatchObject({
      origin: 'mirror',
      hiddenColumns: [{ column: { name: 'name' } }],
    });
  },
);

test('a hidden column that the service renames stays hidden', async () => {
  const table = await world.stars(5);
  await world.mirror(table);
  await hide(table);
  await world.mock.query(`ALTER TABLE ${table} RENAME name TO label`);
  await world.mirror(table);
  expect((await entry(table)).hiddenColumns).toMatchObject([{ column: { name: 'label' } }]);
});

test('an update does not write into a column whose type was changed here', async () => {
  const table = await world.stars(5);
  await world.mirror(table);
  await world.db.query(`ALTER TABLE ${table} ALTER flux TYPE int`);
  await expect(world.mirror(table)).rejects.toThrow(/`flux` is now integer.*--full/);
  await world.mirror(table, { full: true });
  await world.expectSame(table);
});

test('a mirror keeps an added index, passes the check, and is dropped with its pages', async () => {
  const { pool } = world.db;
  const table = await world.stars(5);
  await addIndexes(pool, (await world.mirror(table)).table, ['mag']);
  await world.mirror(table, { full: true });
  const indexes = `SELECT FROM pg_indexes WHERE schemaname || '.' || tablename = $1 AND indexdef LIKE '%(mag)'`;
  expect((await pool.query(indexes, [table])).rowCount).toBe(1);
  expect((await checkTables(pool)).problems).toEqual([]);

  const drop = async () => dropTables(pool, [table], await planDrop(pool, [table]));
  const aroundCommit = async (client, target, commit) => {
    await expect(drop()).rejects.toThrow(/A run is mirroring/);
    return commit();
  };
  await world.mirror(table, { profile: { aroundCommit } });
  await drop();
  const copies = `SELECT FROM tapwell.mirror_copies WHERE schema_name || '.' || table_name = $1`;
  expect([await entry(table), (await pool.query(copies, [table])).rowCount]).toEqual([
    undefined,
    0,
  ]);
});
