// Tests mirroring from services that need quoted names, time out on aggregates, or answer slowly.
import { describe, expect, test } from 'vitest';
import { errorDocument } from './mock-service.js';
import { useMirror } from './support.js';

const world = useMirror();

describe('quoted names', () => {
  const create = () =>
    world.create(`SELECT i AS "recNo", i / 4::float8 AS "Vmag", i AS vmag, i * 2 AS "B-V", i AS a,
      i AS b, i AS c FROM generate_series(1, 30) AS i`);
  const declare = (table, name = table) => {
    const columns = ['"recNo"', '"Vmag"', 'vmag', '"B-V"', 'a', 'b', 'c'];
    world.mock.documents[`/tap/tables/${table}`] =
      `<table><name>${name}</name>${columns.map((c) => `<column><name>${c}</name></column>`).join('')}</table>`;
  };

  test.each([
    ['listed in quotes', declare, '"recNo"'],
    ['not listed', () => {}, 'recno'],
  ])('serve as keys, and their changes are noticed, if %s', async (_, list, key) => {
    const table = await create();
    list(table);
    await world.mirror(table, { key: [key], pageSize: 20 });
    await world.mock.query(`UPDATE ${table} SET "Vmag" = 99 WHERE a = 7`);
    expect((await world.mirror(table, { key: [key], pageSize: 20 })).fetched).toBe(1);
    await world.expectSame(table);
  });

  test('of a table are kept', async () => {
    await world.mock.query(`ALTER TABLE ${await create()} RENAME TO "Main"`);
    declare('far.Main', 'far."Main"');
    expect((await world.mirror('far.Main')).table.name).toBe('Main');
    await world.expectSame('far."Main"');
  });

  test('whose changes the release did not follow are fetched again, once', async () => {
    const table = await create();
    declare(table);
    await world.mirror(table);
    await world.db.query(
      `UPDATE tapwell.mirror_copies SET plan = jsonb_set(plan - 'quoted', '{measured}',
         (plan -> 'measured') - 'Vmag') WHERE table_name = $1`,
      [table.slice(4)],
    );
    expect((await world.mirror(table)).fetched).toBe(30);
    expect(world.notes.join()).toMatch(/Changes to Vmag were not followed/);
    expect((await world.mirror(table)).fetched).toBe(0);
  });
});

describe('a fingerprint query that times out', () => {
  /** Makes the service time out when it is asked to aggregate more than `most` rows. */
  const timeOutAbove = (most) => async (request, response) => {
    const [, rows] = / AS tw_\d+ (FROM .*?)( GROUP BY .*)?$/s.exec(request.adql) ?? [];
    if (rows === undefined) return false;
    const { rowCount } = await world.mock.query(`SELECT ${rows}`);
    return rowCount > most && response.end(errorDocument('Query timed out (took too long).'));
  };

  test('makes the pages smaller, in a first run and in an update', async () => {
    const table = await world.stars(48);
    world.mock.fault = timeOutAbove(30);
    await world.mirror(table, { retries: 1 });
    await world.expectSame(table);
    expect(world.notes.join()).toMatch(/Going on with pages of 12 rows/);
    await world.mock.query(`UPDATE ${table} SET size = 0 WHERE id = 20`);
    world.mock.fault = timeOutAbove(10);
    await world.mirror(table, { retries: 0 });
    await world.expectSame(table);
  });

  test('even for one row ends the run', async () => {
    world.mock.fault = timeOutAbove(0);
    const run = world.mirror(await world.stars(8), { retries: 2 });
    await expect(run).rejects.toThrow(/timed out.*Gave up after 3 attempts/);
  });
});

test('no transaction is open during any request or retry', async () => {
  const table = await world.stars(30);
  const open = [];
  world.mock.fault = async ({ adql }, response) => {
    const { rowCount } = await world.db.query(`SELECT FROM pg_stat_activity
      WHERE datname = current_database() AND state LIKE 'idle in transaction%'`);
    if (rowCount > 0) open.push(adql);
    return world.mock.log.length % 4 === 0 && response.writeHead(503).end();
  };
  await world.mirror(table);
  await world.mock.query(`UPDATE ${table} SET size = 0 WHERE id = 20`);
  expect((await world.mirror(table)).fetched).toBe(1);
  expect(open).toEqual([]);
});
